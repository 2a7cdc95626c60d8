"""What all agree on: the array, the codebook, the frame and their calibration."""
