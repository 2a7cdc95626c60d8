"""What a receiver adds to its samples: DC offsets, I/Q images, noise and chain gains."""
