cmake_minimum_required(VERSION 3.18)
project(gr-issac VERSION 0.1.0 LANGUAGES CXX)

option(ISSAC_WERROR "Treat compiler warnings as errors" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 CONFIG REQUIRED)

add_subdirectory(lib)
add_subdirectory(python/issac/bindings)

install(TARGETS _kernels DESTINATION gnuradio/issac)
