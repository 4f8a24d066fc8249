from seaform.cli import main

main()
