# Everything that building and running gr-issac needs, GNU Radio included.
name: gr-issac
channels:
  - conda-forge
dependencies:
  - gnuradio-core >=3.10.5,<3.11
  - gnuradio-grc
  - gnuradio-qtgui
  - qwt 6.3.0 *_0 # later builds are for Qt 6, and crash the Qt 5 sinks of GNU Radio 3.10
  - gnuradio-uhd # for the USRP example
  - gnuradio-zeromq # for the two-process examples
  - pylibiio # for the Phaser
  - h5py
  - joblib
  - matplotlib-base
  - numpy
  - pyqtgraph
  - scipy
  - tqdm
  # To build
  - cmake
  - cxx-compiler
  - eigen >=3.4
  - fftw
  - ninja
  - openblas
  - pybind11 >=2.12
