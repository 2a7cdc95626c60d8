# The steps that depend on the prefix. They run at install time, with `python` and `build_dir` set.

set(templates "${CMAKE_CURRENT_LIST_DIR}")
get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)

# Sets python_dir, relative to the prefix.
function(locate_python_dir)
    execute_process(COMMAND "${python}" "${templates}/python_dir.py" "${prefix}"
        OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY
    )
    set(python_dir "${folder}" PARENT_SCOPE)
endfunction()

# A macro, so that file(INSTALL) adds the command to the manifest.
macro(install_command)
    configure_file("${templates}/issac.in" "${build_dir}/issac" @ONLY)
    file(INSTALL "${build_dir}/issac" DESTINATION "${prefix}/bin" TYPE PROGRAM)
    file(REMOVE "${build_dir}/issac") # after sudo, it would belong to root
endmacro()

function(advise_on_environment)
    # Files staged for a package are not yet where they will run.
    if("$ENV{DESTDIR}" STREQUAL "")
        execute_process(COMMAND "${python}" -B "${prefix}/bin/issac" doctor --exports
            OUTPUT_VARIABLE exports OUTPUT_STRIP_TRAILING_WHITESPACE
        )
        message(STATUS "Installed. Try: ${prefix}/bin/issac demo")
        if(exports)
            message(STATUS "That command needs no settings. For plain Python and Companion:\n${exports}")
        endif()
    endif()
endfunction()
