id: issac_codebook
label: Codebook
category: '[ISSAC]/Variables'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: kind
    label: Beams
    dtype: enum
    default: staggered
    options: [staggered, dft, digital, phaser, file]
    option_labels: [Staggered, DFT, Digital array, Phaser, From a file]
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if kind == 'file' else 'all' }
-   id: elements
    label: Elements
    category: Advanced
    dtype: int
    default: array.elements
    hide: ${ 'none' if kind != 'phaser' else 'all' }
-   id: chains
    label: RF Chains
    dtype: int
    default: '4'
    hide: ${ 'none' if kind not in ('digital', 'phaser') else 'all' }
-   id: subarrays
    label: Subarrays
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if kind in ('staggered', 'dft') else 'all' }
-   id: held
    label: For Held Symbols
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if kind == 'phaser' else 'all' }
-   id: bits
    label: Phase Resolution (bits)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'all' if kind in ('digital', 'phaser') else 'none' if bits else 'part' }
-   id: dwell
    label: Dwell (samples)
    category: Advanced
    dtype: int
    default: '1'
    hide: ${ 'part' if kind != 'digital' else 'all' }
-   id: settle
    label: Settling (samples)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if kind != 'digital' else 'all' }
-   id: stored
    label: Stored Beams Only
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'all' if kind != 'file' else 'none' if stored else 'part' }
-   id: rows
    label: Panel Rows
    category: Advanced
    dtype: int
    default: '1'
    hide: ${ 'all' if kind not in ('staggered', 'dft') else 'none' if rows != 1 else 'part' }

value: |-
    ${ (issac.Codebook.digital(elements) if kind == 'digital' else
       issac.Codebook.phaser(held=held, dwell=dwell, settle=settle) if kind == 'phaser' else
       issac.Codebook(issac.load_codebook(path, elements=elements, chains=chains),
           bits=bits, dwell=dwell, settle=settle, stored=stored) if kind == 'file' else
       getattr(issac.Codebook, kind)(elements, chains, subarrays=subarrays, rows=rows,
           bits=bits, dwell=dwell, settle=settle)) }

asserts:
- "${ kind in ('digital', 'phaser') or 1 <= chains <= elements  # Set RF Chains to at most the number of elements. }"
- ${ kind == 'digital' or 0 <= settle < dwell }
- ${ 0 <= bits <= 16 }

templates:
    imports: from gnuradio import issac
    var_make: |-
        % if kind == 'digital':
        self.${id} = ${id} = issac.Codebook.digital(${elements})
        % elif kind == 'phaser':
        self.${id} = ${id} = issac.Codebook.phaser(held=${held}, dwell=${dwell}, settle=${settle})
        % elif kind == 'file':
        self.${id} = ${id} = issac.Codebook(
            issac.load_codebook(${path}, elements=${elements}, chains=${chains}),
            bits=${bits}, dwell=${dwell}, settle=${settle}, stored=${stored})
        % else:
        self.${id} = ${id} = issac.Codebook.${kind}(
            ${elements}, ${chains}, subarrays=${subarrays}, rows=${rows},
            bits=${bits}, dwell=${dwell}, settle=${settle})
        % endif

documentation: |-
    The beams that a sweep steps through, and what the front end's phase shifters can do. Other \
    blocks refer to it by its ID, and expect `codebook` unless told otherwise.

    Parameters
    • Beams: Staggered is the best for changing symbols. DFT is the paper's, and suits held \
    symbols. A digital array has a chain for every element. Phaser is Analog Devices' board: 2 \
    chains of 4 elements, with 2.8125° steps.
    • File: weights of shape (states, elements, chains) in .npy, .npz or .mat, or a CSV table \
    with a beam in each row.
    • Elements: by default the Array's.
    • Subarrays: each chain has its own run of adjacent elements, rather than all of them.
    • Panel Rows: with more than 1, beams and subarrays are two-dimensional.
    • For Held Symbols: sweep the Phaser in one DFT pass, rather than two staggered ones.
    • Phase Resolution (bits): 0 is ideal.
    • Dwell (samples): how long each state lasts.
    • Settling (samples): how much of each dwell the receiver discards.
    • Stored Beams Only: the array can only pick from the file's beams, so steering chooses the \
    best of them.

file_format: 1
