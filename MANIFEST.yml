title: gr-issac
brief: Angle and channel estimation for antenna arrays with many elements and few RF chains
tags:
  - antenna array
  - direction of arrival
  - hybrid beamforming
  - channel estimation
  - millimeter wave
  - SigMF
author:
  - The gr-issac developers
copyright_owner:
  - The gr-issac developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
dependencies:
  - Eigen
  - FFTW
  - OpenBLAS
  - pybind11
description: |-
  A receiver for arrays behind analog phase shifters. It sweeps a codebook of beams to find the
  angles of the channel's paths, steers one beam at each, and estimates their gains from a few
  pilots. The method is that of "Efficient Channel Estimation for Millimeter Wave and Terahertz
  Systems Enabled by Integrated Super-resolution Sensing and Communication".

  Includes blocks and examples for Companion, a simulator, readers for multichannel recordings,
  and the `issac` command.
file_format: 1
