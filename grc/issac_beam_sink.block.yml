id: issac_beam_sink
label: Beam Sink
category: '[ISSAC]/Qt Sinks'
flags: [python, need_qt_gui]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: true_slots
    label: Number of True Angles
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if true_slots else 'all' }
-   id: polar
    label: Polar
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: range_db
    label: Range (dB)
    category: Advanced
    dtype: real
    default: '30'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: "'Beams'"
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part
-   id: commands
    label: Beams From Commands
    category: Advanced
    dtype: bool
    default: 'False'
    hide: all

inputs:
-   label: h
    dtype: complex
    vlen: ${ array.elements }
    optional: ${ commands or bool(issac.companion.input_length(2)) }
-   label: true angles
    dtype: float
    vlen: ${ issac.companion.input_length(1) or true_slots or 1 }
    optional: ${ not true_slots }
-   domain: message
    id: command
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not (issac.companion.input_length(2) and (issac.companion.input_length() or issac.companion.input_length(1)))  # Connect either command alone, or h and any true angles. }"
- ${ true_slots >= 0 }
- ${ 1 <= range_db <= 200 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.BeamSink(
            ${array},
            true_slots=${companion.input_length(1) or true_slots},
            polar=${polar},
            range_db=${range_db},
            title=${title},
            commands=${bool(companion.input_length(2)) or commands})
        ${gui_hint() % f'self.{id}.qwidget()'}\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    Shows the present analog beams, and the pattern that the combiner makes of them. Gains are \
    over that of one element.

    Ports
    • h: from an ISSAC Receiver, a Pilot Correlator or a Digital Receiver.
    • true angles: optional, from a Multipath Channel or a Beam-Switching Source.
    • command: instead of those two, from a Stream Receiver or whatever else steers a front end. It \
    then shows the best combination of the beams towards each angle, and any angles found.

    Parameters
    • Array: the ID of an Array block. If the geometry is unknown, a line of as many elements shows \
    the beams' spatial spectrum.
    • Number of True Angles: 0 takes it from the wire, and lets that input stay open.
    • Range (dB): how far below the array's full gain the picture reaches.
    • GUI Hint: the place in the window, as for the stock sinks: row, column, rows, columns.

file_format: 1
