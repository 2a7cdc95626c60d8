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
    dtype: real
    default: '0'
    hide: ${ 'part' if path else 'all' }
-   id: timing
    label: Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part
-   id: elevation_deg
    label: Source's Elevation (°)
    dtype: real
    default: '0'
    hide: ${ 'none' if elevation_deg else 'part' }
-   id: sweeps
    label: Sweeps a Trigger
    dtype: int
    default: '0'
    hide: ${ 'none' if sweeps else 'part' }
-   id: dc
    label: DC
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove offsets, Keep a carrier at 0 Hz]
    hide: part

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains if codebook else array.elements }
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
- ${ sweeps >= 0 }
- ${ not codebook or codebook.elements == array.elements }
- ${ -180 <= angle_deg <= 180 }
- ${ -90 <= elevation_deg <= 90 }
- ${ frequency >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.EstimateCalibration(
            ${array}, ${codebook or None}, ${frame}, ${angle_deg},
            path=${path},
            overwrite=${overwrite},
            frequency=${frequency},
            timing='${timing}',
            elevation_deg=${elevation_deg},
            sweeps=${sweeps},
            dc='${dc}')
    callbacks:
    - set_array(${array})

documentation: |-
    Finds each element's gain and phase from one source at a known angle. Give the file to an \
    Array, or for a digital array to Apply Calibration.

    Ports
    • chains: vectors of chains, or of elements if there is no codebook.
    • response: after each sweep, the elements' complex gains from all sweeps so far. A retune \
    or a restart begins anew.
    • trigger: any message, such as a Msg Push Button's, begins anew.
    • calibration: each result, for Apply Calibration.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block, or None for a digital array.
    • Frame: the ID of a Frame block.
    • File: where to store the latest result, as JSON. Empty stores nothing.
    • Overwrite: replace a file of that name, rather than refuse to start.
    • Carrier (Hz): stored with the result; 0 if unknown. A radio's tags overrule it.
    • Sweeps a Trigger: wait for a trigger, then give one result from so many sweeps. 0 never waits.
    • Timing: how frames are found: by the front end's tags alone, or also by counting samples \
    from the stream's start. Auto counts unless analog beams are steered.
    • DC: what becomes of the samples' steady part. Auto keeps it only if no source is left.

file_format: 1
