"""What seaform promises, read from the code. `make api` records it."""
