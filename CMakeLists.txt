cmake_minimum_required(VERSION 3.19)

file(STRINGS python/issac/__init__.py version REGEX "^__version__")
string(REGEX MATCH "[0-9]+(\\.[0-9]+)+" version "${version}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS python/issac/__init__.py)
project(gr-issac
    VERSION ${version}
    DESCRIPTION "GNU Radio blocks for antenna arrays with many elements and few RF chains"
    LANGUAGES CXX
)

option(ISSAC_WERROR "Treat compiler warnings as errors" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Eigen 3.4.0 loads a complex float as a double, and GCC then gets some of its products wrong.
add_compile_options(-fno-strict-aliasing)

# pip, through scikit-build-core, names the Python itself.
if(NOT SKBUILD)
    include(cmake/choose_python.cmake)
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
include(cmake/conda.cmake)
# An older pybind11 compiles under NumPy 2, and then misreads every array's type.
execute_process(COMMAND ${Python_EXECUTABLE} -c "import numpy; print(numpy.__version__)"
    OUTPUT_VARIABLE numpy_version OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET
)
find_package(pybind11 2.9.1 CONFIG REQUIRED)
if(numpy_version VERSION_GREATER_EQUAL 2 AND pybind11_VERSION VERSION_LESS 2.12)
    message(FATAL_ERROR "NumPy ${numpy_version} needs pybind11 2.12, and this is ${pybind11_VERSION}. "
        "Run `pip install 'pybind11>=2.12'`, and add -Dpybind11_DIR=$(pybind11-config --cmakedir)."
    )
endif()

add_subdirectory(lib)
add_subdirectory(python/issac/bindings)

include(cmake/install.cmake)
if(NOT SKBUILD)
    add_custom_target(uninstall
        COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake VERBATIM
    )
    include(cmake/debian/package.cmake)
endif()
