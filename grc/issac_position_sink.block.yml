id: issac_position_sink
label: Position Sink
category: '[ISSAC]/Qt Sinks'
flags: [python, need_qt_gui]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: slots
    label: Number of Angles
    category: Advanced
    dtype: int
    default: '1'
    hide: all
-   id: history
    label: Track Length (sweeps)
    dtype: int
    default: '100'
    hide: part
-   id: extent
    label: Extent
    dtype: real
    default: '0'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: "'Positions'"
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: angles
    dtype: float
    vlen: ${ issac.companion.input_length() or slots }
-   label: std
    dtype: float
    vlen: ${ issac.companion.input_length() or slots }
-   label: elevations
    dtype: float
    vlen: ${ issac.companion.input_length() or slots }
    optional: ${ not array.sky }
    hide: ${ not array.sky }

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ slots >= 1 }
- "${ not array.pattern  # A measured pattern gives no ranges: use a Spectrum Sink. }"
- ${ 1 <= history <= 10000 }
- ${ extent >= 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.PositionSink(
            ${array}, ${companion.input_length() or slots},
            history=${history},
            extent=${extent},
            title=${title})
        ${gui_hint() % f'self.{id}.qwidget()'}\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    A map of the transmitters, seen from above. A path whose wavefront is measurably curved has \
    a position, an error ellipse and a track. A far path is a line towards it. The map is in \
    metres if the carrier is known, and otherwise in wavelengths.

    Ports
    • angles, std: from an Angle Finder or an AoA Estimator that uses maximum likelihood. The \
    ranges come in the angles' tags.
    • elevations: from the same block, for an array that searches them.

    Parameters
    • Array: the ID of an Array block.
    • Track Length (sweeps): how many earlier positions a track shows.
    • Extent: how far the map reaches, in its own unit. 0 lets it grow to hold every position.
    • GUI Hint: the place in the window, as for the stock sinks: row, column, rows, columns.

file_format: 1
