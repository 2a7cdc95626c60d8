"""Any waveform: from chains to one plain stream for each transmitter."""
