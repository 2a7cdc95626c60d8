# Sets Python_EXECUTABLE to the Python that imports GNU Radio, which is often not the first on PATH.

function(choose_python)
    if(Python_EXECUTABLE)
        return()
    elseif(PYTHON_EXECUTABLE) # GNU Radio's own spelling
        set(Python_EXECUTABLE "${PYTHON_EXECUTABLE}" CACHE FILEPATH "GNU Radio's Python" FORCE)
        return()
    endif()

    # A virtual environment that happens to be active must not end up in a system-wide command.
    # sys.executable sees through shims such as pyenv's.
    set(probe "import sys, gnuradio.gr; assert sys.prefix == sys.base_prefix; print(sys.executable)")
    file(TO_CMAKE_PATH "$ENV{PATH}" folders)
    foreach(folder IN LISTS folders ITEMS /usr/bin)
        execute_process(COMMAND "${folder}/python3" -c "${probe}"
            RESULT_VARIABLE status OUTPUT_VARIABLE python OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET
        )
        if(status EQUAL 0)
            set(Python_EXECUTABLE "${python}" CACHE FILEPATH "GNU Radio's Python" FORCE)
            return()
        endif()
    endforeach()
    message(FATAL_ERROR "No python3 on PATH imports GNU Radio. "
        "Install GNU Radio 3.10, or name its interpreter with -DPython_EXECUTABLE=PATH."
    )
endfunction()

choose_python()
