# What is installed, and where. The C++ is linked into the extension and is not a public interface.

if(SKBUILD)
    # The wheel takes the Python files and the command from pyproject.toml.
    set(package gnuradio/issac)
    set(share ${SKBUILD_DATA_DIR}/share/gnuradio)
else()
    # `cmake --install --prefix` and CPack change the prefix after this file has run, and Python's
    # folder depends on the prefix. So python_dir is left for the install script to fill in.
    set(package "\${python_dir}/gnuradio/issac")
    set(share share/gnuradio)
    install(CODE "
        set(python \"${Python_EXECUTABLE}\")
        set(build_dir \"${PROJECT_BINARY_DIR}\")
        include(\"${CMAKE_CURRENT_LIST_DIR}/prefix.cmake\")
        locate_python_dir()
        install_command()"
    )
    install(DIRECTORY python/issac/ DESTINATION "${package}"
        MESSAGE_NEVER FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi"
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE
    )
endif()

install(TARGETS _kernels DESTINATION "${package}")
install(DIRECTORY grc/ DESTINATION ${share}/grc/blocks
    MESSAGE_NEVER FILES_MATCHING PATTERN "*.yml"
)
install(DIRECTORY examples/ DESTINATION ${share}/examples/issac
    MESSAGE_NEVER FILES_MATCHING PATTERN "*.grc" PATTERN __pycache__ EXCLUDE
)

if(NOT SKBUILD)
    install(CODE "advise_on_environment()")
endif()
