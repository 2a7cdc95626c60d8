# `cpack` in the build folder makes a .deb for the system that it runs on.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-issac developers")
set(CPACK_PACKAGE_DESCRIPTION
    "Finds the angles of a channel's paths by sweeping analog beams, steers a beam
at each, and combines the RF chains with a few pilots. Includes the issac
command, and blocks and examples for GNU Radio Companion."
)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_STRIP_FILES ON)

# Python's folder is chosen from the prefix, so the install script must see the real one.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE
)
# Packed whole, CPack would overwrite install_manifest.txt, which `uninstall` reads.
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL ${CMAKE_INSTALL_DEFAULT_COMPONENT_NAME})
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)

math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= 3.10)" "gnuradio (<< 3.11)"
    "python3 (>= 3.${Python_VERSION_MINOR}~)" "python3 (<< 3.${next_minor})"
    libfftw3-single3
    python3-h5py python3-joblib python3-matplotlib python3-numpy python3-pyqt5
    python3-pyqtgraph python3-scipy python3-tqdm python3-yaml
    gir1.2-gtk-3.0 # Companion needs it, and Debian's gnuradio does not say so
)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/postinst ${CMAKE_CURRENT_LIST_DIR}/prerm
)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

include(CPack)
