id: issac_multipath_channel
label: Multipath Channel
category: '[ISSAC]/Simulation'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: scene
    label: Scene (optional)
    dtype: raw
    default: scene
    hide: part
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '-10'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: carrier_offset
    label: Carrier Offset (cycles/sample)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if carrier_offset else 'part' }
-   id: gain_error_db
    label: Gain Error (dB)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if gain_error_db else 'part' }
-   id: phase_error_deg
    label: Phase Error (°)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_error_deg else 'part' }
-   id: slots
    label: True Angles
    category: Advanced
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: symbols
    dtype: complex

outputs:
-   label: elements
    dtype: complex
    vlen: ${ array.elements }
-   label: true h
    dtype: complex
    vlen: ${ array.elements }
    optional: true
-   label: true angles
    dtype: float
    vlen: ${ slots or (scene.paths if scene else 4) }
    optional: true

asserts:
- ${ -200 <= snr_db <= 200 or snr_db == float('inf') }
- ${ -0.5 <= carrier_offset <= 0.5 }
- ${ 0 <= gain_error_db <= 20 }
- ${ 0 <= phase_error_deg <= 360 }
- ${ slots >= 0 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.MultipathChannel(
            ${array}, ${frame}, ${scene or None},
            snr_db=${snr_db},
            seed=${seed},
            carrier_offset=${carrier_offset},
            gain_error_db=${gain_error_db},
            phase_error_deg=${phase_error_deg},
            slots=${slots})
    callbacks:
    - set_snr_db(${snr_db})
    - set_angles_deg((${scene}).angles_deg)

documentation: |-
    Turns a transmitter's symbols into what the array's elements receive, with noise.

    Ports
    • symbols: from a Transmitter, starting at a frame's start.
    • elements: a vector for each symbol.
    • true h: the channel, for a Link Meter. One item for each sweep and each block.
    • true angles: in degrees, for the Qt sinks, just as often.

    Parameters
    • Array: the ID of an Array block.
    • Frame: the ID of a Frame block.
    • Scene: the ID of a Scene block, or None for four random paths. Its angles may change while \
    running.
    • SNR (dB): per element, for a path of unit gain; float('inf') turns the noise off. It may \
    change while running.
    • Seed: the same seed gives the same run.
    • Gain Error (dB): the standard deviation of each element's fixed error.
    • Phase Error (°): likewise.
    • True Angles: the width of that output; 0 takes the scene's number of paths.

file_format: 1
