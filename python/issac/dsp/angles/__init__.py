"""From a sweep to angles, and from angles to beams."""
