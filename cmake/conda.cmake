# If GNU Radio's Python is in a conda environment, take the libraries from there rather than from
# the system, and install there unless a prefix is given.

execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print(sys.base_prefix)"
    OUTPUT_VARIABLE python_prefix OUTPUT_STRIP_TRAILING_WHITESPACE
)
if(IS_DIRECTORY "${python_prefix}/conda-meta")
    list(APPEND CMAKE_PREFIX_PATH "${python_prefix}")
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        set_property(CACHE CMAKE_INSTALL_PREFIX PROPERTY VALUE "${python_prefix}")
    endif()
endif()
