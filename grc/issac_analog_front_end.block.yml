id: issac_analog_front_end
label: Analog Front End
category: '[ISSAC]/Simulation'
flags: [python]

parameters:
-   id: codebook
    label: Codebook
    dtype: raw
    default: codebook
    hide: part
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: free_running
    label: Free-Running
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if free_running else 'part' }
-   id: faults
    label: Faults (optional)
    category: Advanced
    dtype: raw
    default: None
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    category: Advanced
    dtype: real
    default: 1e6
    hide: ${ 'part' if free_running or faults else 'all' }
-   id: patience
    label: Command Time-Out (s)
    category: Advanced
    dtype: real
    default: '60'
    hide: ${ 'part' if not free_running else 'all' }

inputs:
-   label: elements
    dtype: complex
    vlen: ${ codebook.elements }
-   domain: message
    id: command
    optional: ${ free_running or not frame.blocks }

outputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not frame.blocks or frame.sweep >= codebook.cycle  # Raise Sweep in the Frame to at least one pass through the Codebook. }"
- "${ not frame.blocks or frame.acquire or frame.gap >= codebook.settle  # Raise Gap in the Frame to the Codebook's Settling. }"
- ${ sample_rate >= 1 }
- ${ patience >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.AnalogFrontEnd(
            ${codebook}, ${frame},
            free_running=${free_running},
            faults=${faults or None},
            sample_rate=${sample_rate},
            patience=${patience})

documentation: |-
    Emulates phase shifters and RF chains: it sweeps the codebook, then holds the commanded \
    beams.

    Ports
    • elements: a vector for each sample.
    • command: the beams to hold, from the receiver.
    • chains: a vector for each sample, tagged where a sweep starts and where beams take hold.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Free-Running: keep streaming like a radio, rather than wait for each sweep's answer. Runs \
    are then not repeatable.
    • Faults: the ID of a Faults block, or None.
    • Sample Rate (Hz): for the rx_time tags that show overflows and restarts.
    • Command Time-Out (s): how long to wait for an answer before giving up with an error.

file_format: 1
