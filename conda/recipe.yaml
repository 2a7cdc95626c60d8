# Build with: rattler-build build --recipe conda/recipe.yaml --channel conda-forge
context:
  version: "0.1.0"

package:
  name: gr-issac
  version: ${{ version }}

source:
  path: ..

build:
  number: 0
  skip: not linux
  script:
    - cmake -B build-package -G Ninja ${CMAKE_ARGS:-} -DCMAKE_INSTALL_PREFIX="$PREFIX" -DPython_EXECUTABLE="$PYTHON"
    - cmake --build build-package --parallel "$CPU_COUNT"
    - cmake --install build-package

requirements:
  build:
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake
    - ninja
  # The kernels use none of GNU Radio's C++, so the package suits any build of GNU Radio 3.10.
  host:
    - eigen >=3.4
    - fftw
    - openblas
    - pybind11 >=2.12
    - python
  run:
    - gnuradio-core >=3.10.5,<3.11
    - h5py
    - joblib
    - matplotlib-base
    - numpy
    - pyqt 5.*
    - pyqtgraph
    - python
    - scipy
    - tqdm

tests:
  - script:
      - issac doctor
      - issac demo

about:
  license: GPL-3.0-or-later
  license_file: LICENSE
  summary: GNU Radio blocks for antenna arrays with many elements and few RF chains
