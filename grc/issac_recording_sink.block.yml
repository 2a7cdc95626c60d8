id: issac_recording_sink
label: Recording Sink
category: '[ISSAC]/Recordings and Radios'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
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
    label: Frame (optional)
    dtype: raw
    default: frame
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate else 'part' }
-   id: frequency
    label: Carrier (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency else 'part' }
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: receiver
    label: Receiver Options
    category: Advanced
    dtype: raw
    default: None
    hide: part

inputs:
-   label: samples
    dtype: complex
    vlen: ${ codebook.chains if codebook and not issac.companion.reads_elements() else array.elements }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ path != ''  # Choose a File. }"
- "${ not codebook or codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- ${ sample_rate >= 0 and frequency >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.RecordingSink(
            ${path}, ${array}, ${None if companion.reads_elements() else codebook or None}, ${frame or None},
            sample_rate=${sample_rate},
            frequency=${frequency},
            overwrite=${overwrite},
            receiver=${receiver or None})\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    Writes SigMF that replays with no further settings: the samples, the sweeps, beams and gaps, \
    and the array, codebook and frame.

    Ports
    • samples: vectors of chains, or of elements if there is no codebook.

    Parameters
    • File: the name of the pair .sigmf-data and .sigmf-meta.
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block, or None for a digital array.
    • Frame: the ID of a Frame block, or None.
    • Sample Rate (Hz): 0 if unknown.
    • Carrier (Hz): 0 if unknown.
    • Overwrite: replace a file of that name, rather than refuse to start.
    • Receiver Options: for a replay to default to, such as {'method': 'music'}.

file_format: 1
