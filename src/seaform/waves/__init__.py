"""Wave spectra, spreading and kinematics."""
