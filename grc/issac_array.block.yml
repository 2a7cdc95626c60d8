id: issac_array
label: Array
category: '[ISSAC]/Variables'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: kind
    label: Shape
    dtype: enum
    default: line
    options: [line, circle, positions, grid, pattern]
    option_labels: [Line, Circle, Any positions, Panel, Measured pattern]
-   id: elements
    label: Elements
    dtype: int
    default: '64'
    hide: ${ 'none' if kind in ('line', 'circle') else 'all' }
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    options: ['0.25', '0.5']
    hide: ${ 'none' if kind in ('line', 'grid') else 'all' }
-   id: radius
    label: Radius (wavelengths)
    dtype: real
    default: '0.5'
    hide: ${ 'none' if kind == 'circle' else 'all' }
-   id: positions
    label: Positions (wavelengths)
    dtype: raw
    default: '[(0, 0), (0, -0.5), (0, -1.5)]'
    hide: ${ 'none' if kind == 'positions' else 'all' }
-   id: calibration
    label: Calibration File
    category: Advanced
    dtype: file_open
    hide: ${ 'none' if calibration else 'part' }
-   id: rows
    label: Rows
    dtype: int
    default: '8'
    hide: ${ 'none' if kind == 'grid' else 'all' }
-   id: columns
    label: Columns
    dtype: int
    default: '8'
    hide: ${ 'none' if kind == 'grid' else 'all' }
-   id: pattern
    label: Pattern File
    dtype: file_open
    hide: ${ 'none' if kind == 'pattern' else 'all' }
-   id: elevations
    label: Elevations (°)
    category: Advanced
    dtype: raw
    default: '()'
    hide: ${ 'all' if kind in ('line', 'pattern') else 'none' if elevations else 'part' }
-   id: carrier
    label: Carrier (Hz)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'none' if carrier else 'part' }

value: |-
    ${ (issac.calibrated if calibration else lambda array, _: array)(
           issac.Array(elements, spacing) if kind == 'line' else
           issac.load_pattern(pattern) if kind == 'pattern' else
           (issac.Array.with_elevations if elevations else lambda array: array)(
               issac.Array.circle(elements, radius) if kind == 'circle' else
               issac.Array.grid(rows, columns, spacing) if kind == 'grid' else
               issac.Array.at(positions), *(elevations or ())), calibration).at_carrier(carrier) }

asserts:
- ${ kind not in ('line', 'circle') or 2 <= elements <= 1024 }
- ${ kind not in ('line', 'grid') or spacing > 0 }
- ${ kind != 'circle' or radius > 0 }
- ${ carrier >= 0 }

templates:
    imports: from gnuradio import issac
    var_make: |-
        % if kind == 'line':
        self.${id} = ${id} = issac.Array(${elements}, ${spacing})
        % elif kind == 'circle':
        self.${id} = ${id} = issac.Array.circle(${elements}, ${radius})
        % elif kind == 'grid':
        self.${id} = ${id} = issac.Array.grid(${rows}, ${columns}, ${spacing})
        % elif kind == 'pattern':
        self.${id} = ${id} = issac.load_pattern(${pattern})
        % else:
        self.${id} = ${id} = issac.Array.at((${positions}))
        % endif
        % if kind not in ('line', 'pattern') and elevations not in ('', '()'):
        self.${id} = ${id} = ${id}.with_elevations(*(${elevations})) if (${elevations}) else ${id}
        % endif
        % if calibration not in ('', "''"):
        self.${id} = ${id} = issac.calibrated(${id}, ${calibration}) if ${calibration} else ${id}
        % endif
        % if carrier != '0':
        self.${id} = ${id} = ${id}.at_carrier(${carrier})
        % endif
    callbacks:
    # If the callback named the array outright, Companion would make its setter call itself.
    - |-
        <%
            made = {
                'line': f'issac.Array({elements}, {spacing})',
                'circle': f'issac.Array.circle({elements}, {radius})',
                'grid': f'issac.Array.grid({rows}, {columns}, {spacing})',
                'pattern': f'issac.load_pattern({pattern})',
            }.get(str(kind), f'issac.Array.at(({positions}))')
            if kind not in ('line', 'pattern') and elevations not in ('', '()'):
                made = f'({made}.with_elevations(*({elevations})) if ({elevations}) else {made})'
            if calibration not in ('', "''"):
                made = f'(issac.calibrated({made}, {calibration}) if {calibration} else {made})'
        %>\
        self.set_${id}(issac.changed_array(getattr(self, '${id}'), lambda: ${made}.at_carrier(${carrier})))

documentation: |-
    Where the antenna's elements are. Other blocks refer to it by its ID, and expect `array` \
    unless told otherwise.

    Angles are degrees clockwise from broadside. On a line, element m has the phase \
    +2π·spacing·m·sin(angle). An array whose elements differ in height also finds elevations, in \
    degrees above the horizon, and its angles are azimuths.

    Parameters
    • Shape: a uniform line, a uniform circle with element 0 on the boresight, any positions, an \
    upright panel numbered row by row from the bottom, or measured responses.
    • Spacing (wavelengths): over 0.5, only a narrower sector is unambiguous.
    • Positions (wavelengths): (x, y) or (x, y, z) of each element, or \
    issac.load_positions(FILE). The boresight is +x, and +z is up.
    • Pattern File: from `issac calibrate` at several angles, or any .npz or .mat file with \
    angles_deg and responses.
    • Elevations (°): the lowest and highest to search, such as (0, 90) for a circle. Empty \
    searches all if the elements differ in height; (0, 0) keeps to the horizon.
    • Calibration File: from Estimate Calibration or `issac calibrate`. It puts each element's \
    gain and phase into the array's model, as a receiver behind a front end needs.
    • Carrier (Hz): the frequency whose wavelengths these are. With it, the array keeps its size in \
    metres when a radio's rx_freq tag changes. 0 keeps its size in wavelengths.

    A slider may change anything but the number of elements while the flowgraph runs.

file_format: 1
