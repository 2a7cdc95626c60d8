id: issac_apply_calibration
label: Apply Calibration
category: '[ISSAC]/Recordings and Radios'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: path
    label: File
    dtype: file_open
-   id: frequency
    label: Carrier (Hz)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency else 'part' }

inputs:
-   label: elements
    dtype: complex
    vlen: ${ array.elements }
-   domain: message
    id: calibration
    optional: true

outputs:
-   label: corrected
    dtype: complex
    vlen: ${ array.elements }

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ frequency >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.ApplyCalibration(${array}, ${path}, frequency=${frequency})
    callbacks:
    - set_array(${array})

documentation: |-
    Divides each element's samples by its own gain, and takes out any delay that `issac \
    calibrate` found in its channel. Behind an analog front end there are no \
    such samples: give the file to the Array instead.

    Ports
    • elements, corrected: a vector for each sample.
    • calibration: new gains while it runs, from Estimate Calibration.

    Parameters
    • Array: the ID of an Array block.
    • File: from Estimate Calibration or `issac calibrate`. With none, samples pass unchanged \
    until a message comes.
    • Carrier (Hz): a calibration for another carrier is refused; 0 does not check.

file_format: 1
