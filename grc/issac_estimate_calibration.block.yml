id: issac_estimate_calibration
label: Estimate Calibration
category: '[ISSAC]/Recordings and Radios'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: codebook
    label: Codebook (optional)
    dtype: raw
    default: codebook
    hide: part
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: angle_deg
    label: Source Angle (°)
    dtype: real
    default: '0'
-   id: path
    label: File
    dtype: file_save
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if path else 'all' }
-   id: frequency
    label: Carrier (Hz)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'part' if path else 'all' }
-   id: timing
    label: Frame Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part
-   id: elevation_deg
    label: Source Elevation (°)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'none' if elevation_deg else 'part' }
-   id: sweeps
    label: Sweeps per Trigger
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if sweeps else 'part' }
-   id: dc
    label: DC Offset
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove, Keep]
    hide: part

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains if codebook and not issac.companion.reads_elements() else array.elements }
-   domain: message
    id: trigger
    optional: true

outputs:
-   label: response
    dtype: complex
    vlen: ${ array.elements }
    optional: true
-   domain: message
    id: calibration
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ sweeps >= 0 }
- "${ not codebook or codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- ${ -180 <= angle_deg <= 180 }
- ${ -90 <= elevation_deg <= 90 }
- ${ frequency >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.EstimateCalibration(
            ${array}, ${None if companion.reads_elements() else codebook or None}, ${frame}, ${angle_deg},
            path=${path},
            overwrite=${overwrite},
            frequency=${frequency},
            timing='${timing}',
            elevation_deg=${elevation_deg},
            sweeps=${sweeps},
            dc='${dc}')\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    Finds each element's gain and phase from one source at a known angle. Give the file to an \
    Array, or for a digital array to Apply Calibration.

    Ports
    • chains: vectors of chains, or of elements if there is no codebook.
    • response: after each sweep, the elements' complex gains from all sweeps so far. A retune \
    or a restart starts the average again.
    • trigger: any message, such as a Msg Push Button's, starts the average again.
    • calibration: each result, for Apply Calibration.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block, or None for a digital array.
    • Frame: the ID of a Frame block.
    • File: where to store the latest result, as JSON. Empty stores nothing.
    • Overwrite: replace a file of that name, rather than refuse to start.
    • Carrier (Hz): stored with the result; 0 if unknown. A radio's tags overrule it.
    • Sweeps per Trigger: wait for a trigger, then give one result from this many sweeps. 0 never \
    waits.
    • Frame Timing: how the start of each frame is found: from the front end's tags alone, or also \
    by counting samples from the stream's start. Auto counts unless analog beams are steered.
    • DC Offset: whether each chain's mean is removed. Auto removes it unless it is the only \
    source.

file_format: 1
