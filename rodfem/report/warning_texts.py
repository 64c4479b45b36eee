"""The sentence for each kind of warning. A format such as `:3` is a figure's digits."""

_INPUT = {
    "angle_in_degrees": 'The angle "{text}" is read as {value:.6g} degrees. If it is in radians, '
    'write "degrees({text})".',
    "argument_in_radians": 'In "{text}", {function} takes {value:g} as radians. For degrees write '
    "{function}(30 deg) or {function}(radians(x)).",
    "cycles_as_radians": 'In "{text}", a speed in rpm or Hz times the time counts turns, but is '
    "taken as radians. Multiply it by 2*pi.",
    "bare_term": '"{text}" adds a bare number to one with a unit. The bare one is taken as mm, N, '
    "MPa or degrees: give it a unit to be sure.",
    "mixed_number": 'In "{text}", the hyphen joins a whole number and a fraction, as on a drawing. '
    "To subtract, put spaces round the minus.",
    "bare_override": '{place} was "{text}", but its new value has no unit, so it is taken as mm, '
    "N, MPa or degrees. Give it a unit to be sure.",
    "bare_tolerance": '{place} is "{text}", but its tolerance has no unit, so it is taken as '
    "{taken}. Give it a unit to be sure.",
    "bare_under_inch": "--inch changes only what is shown, so these bare numbers are metric: "
    "{taken}. Give them units to be sure.",
    "unusual_value": "{place} = {value:g} {unit} looks like another unit system. If so, write the "
    "unit: {spellings:or}.",
    "unusual_gravity": "gravity is {value:g} mm/s², which looks like another unit system ({unit}). "
    "The earth's is 9810.",
    "unusual_poisson": "{place}: E and G imply a Poisson's ratio of {nu:.3g}, outside 0 to 0.5. "
    "Check that both are in the same unit system.",
    "wire_size": "{place}: the strength of {name} is known from {least} to {most}, and this wire "
    "is {d:4}. So {strength:4} is only an estimate: give the maker's tensile_strength.",
    "mean_diameter": "{place}: {key} is taken as the mean diameter there. For the outer or inner "
    "one, put outer_ or inner_ before diameter.",
    "assumed_poisson": "material: Poisson's ratio is not given, so {nu:g} is used.",
    "unused_parameter": "Nothing in the model uses {place} as given, so changing it does nothing. "
    "A step's `set` replaces the value, and a part's own section or material hides the shared "
    "one. Else write its name where it belongs.",
    "unused_columns": "These columns are no parameter of the case, so they are not used: {names}.",
    "unused_lines": "These lines have no measurement, so they are not used: {lines}.",
}
_GEOMETRY = {
    "arc_off_centre": "{place}: start is not level with center along the axis, so the radius is "
    "{radius}. Check axis (the default is +z).",
    "sharp_corners": "{place}: has sharp corners, too tight for rod theory: the stress there is "
    "nominal. For bent wire, set bend_radius.",
    "wide_spline": "{place}: the smooth curve swings wide between some of its points. Give more "
    'points; or if they are corners, use shape = "polyline" with a bend_radius.',
    "slot_ends": "{place}: its stress is nominal: it leaves out the concentration at the slot "
    "ends, which depends on their radius and has no bound at a sharp corner. A slotted part "
    "does not take contact = true, so its slots never close.",
    "slotted_unchecked": "{place}: its rate may be more than 5 % off, since {ratio} is {value:.3g} "
    "(checked from {low:g} to {high:g}). Check it with a solid model.",
    "smoothed": "{place}: its {points} points were smoothed, so that their scatter makes no false "
    "bends. The curve misses them by {rms:2} on average and {most:2} at most. To pass through "
    "them, set smooth = 0.",
    "not_smoothed": "{place}: its points cannot be smoothed that closely, so the curve passes "
    "through them.",
    "straight_legs": "{place}: {legs} long gaps between its points are read as straight legs.",
    "facets": "{place}: its short lines are read as one smooth curve.",
    "left_out": "{place}: these curves of the drawing are left out: {what}.",
    "leaning_start": "{place}: starts only {lean:2} off z, so that small lean decides which way "
    "its section stands. Set `up`, the direction of its height.",
    "no_drawing_unit": "{place}: the drawing has no unit, so mm is taken. If not, set "
    'unit = "in", say.',
    "large_drawing_unit": "{place}: the drawing's unit is {unit}. If not, set `unit`.",
    "partial_wire": "{place}: the solid has {share:4} of a whole wire's volume, as when its ends "
    "are ground. The model has the whole wire.",
    "first_wire": "{place}: has {solids} solids, and the first of their wires is taken. To pick "
    "another, give --solid, or `solid` in the part. The wires are {wires}.",
    "turns_eased": "{place}: its turns run into each other by {overlap:2}, so they are eased "
    "apart. The free length is kept.",
    "guided_coil": "{place}: this coil has neither closed nor ground ends, so both are clamped. To "
    "stand it loose between plates, import it with --pose spring.",
    "free_coil": "{place}: this coil is loaded on its free end, which tilts. For its rate between "
    "plates, import it with --pose spring.",
    "guessed_wire": "{place}: the file has no section, so d = {d:g} is a guess. Set it, or give "
    "--wire.",
}
_MODEL = {
    "near_miss": "{place} misses {other} by {gap:3}, so they are not welded. If they should be, "
    "make them coincide or join them with [[rigid]].",
    "redundant_supports": "The supports at {points} hold the same motion. Only the sum of their "
    "reactions is known; it is shown shared evenly.",
    "redundant_joints": "{joints} hold the same motion of one rigid body. Only the sum of their "
    "forces is known; it is shown shared evenly.",
    "load_on_support": "The load at {place} acts only on motions that its support holds, so it "
    "goes straight into that support. Free the motion, or move the load.",
    "timoshenko_fallback": "{place}: a {shape} section is not corrected for curvature: it falls "
    "back to timoshenko, and its stress is that of a straight bar.",
    "straight_stress": "{place}: a {shape} section is not corrected for curvature: its stress is "
    "that of a straight bar.",
    "no_stress": "{place}: no stress is given. For that, a general section needs width, height "
    "and torsion_modulus.",
    "thin_tube": "{place}: this thin tube flattens where it is bent. The curved theory and the "
    "stress allow for that in a long bend; a short or flanged bend is stiffer.",
    "tight_bend": "The bend at {place} is too tight for rod theory: its index (diameter over "
    "thickness) is {index:.3g}, below {least:g}. Check it with a solid model.",
    "welded_corner": "{place} and {other} meet at a sharp corner, too tight for rod theory: the "
    "stress there is nominal. For bent wire, join them by an arc.",
    "wide_leaf": "{place}: is only {ratio:.2g} times as long as it is wide. So short and wide a "
    "leaf is a plate, stiffer than a rod in bending and, where its warping is held, in twist. "
    "Check it with a solid model.",
    "rolling_section": "{place}: its section rolls by {roll:3} against the coil's axis as it "
    "climbs. Wound flat wire does not: set `up` along the axis, and keep_up = true.",
    "sharp_corner": "The curve has a sharp corner at {place}, too tight for rod theory: the "
    "stress there is nominal.",
}
_PAST = "The stress in '{place}' reaches {stress:4}, past its "
_BUCKLES = "It buckles at {factor} of the load, its critical load. "
_NOT_SMALL = "The motion is solved as small, but is not: "
_RESULT = {
    "large_rotation": "Sections rotate by up to {rotation:3}, too large for linear theory (above "
    '{limit:2}). For the real stiffness and stress, set type = "nonlinear" in [analysis].',
    "coupled_twists": "The rotational springs at {place} turn by up to {angle:3}, about more than "
    "one axis. Each acts on the twist about its own axis, so they are stiffer together than one "
    "spring about the moment's axis. If it turns about one axis, give that in `axes`.",
    "large_amplitude": "Sections rotate by up to {rotation:3}, too large for linear theory (above "
    "{limit:2}).",
    "touches_unloaded": "The wire touches or passes through itself before loading, near {points}. "
    "Check the pitch and the sizes.",
    "contact": "The wire comes into contact near {points} at {factor:3} of the load, and then "
    "passes through itself. Beyond that load the real part is stiffer: to model that, set "
    "contact = true in [analysis].",
    "crushed": "Contact flattens the wire by {overlap:2} of its thickness, far more than it could "
    "bear. Lower the load or the move: the spring may be past solid.",
    "move_jumps": "A move jumps at {time:3}. Where there is mass, that has no finite stress or "
    'reaction, so those mean nothing. Ramp it, as in "min(time/0.001, 1)".',
    "never_strikes": "{place} does not reach its point in this time. Check its `gap` and its "
    "velocity, which is in mm/s; or give a longer duration.",
    "sharp_tap": "The peak of {place} is a brief tap, whose height depends on the mesh. For the "
    "load on the part, read a support's reaction.",
    "clash": "By {time:3} the wire meets itself near {points}, and passes through. To model that, "
    "set contact = true in [analysis].",
    "not_small_rotation": _NOT_SMALL + "sections rotate by over 3°. Leave `motion` out.",
    "not_small_contact": _NOT_SMALL + "contacts open or close. Leave `motion` out.",
    "not_small_stiffening": _NOT_SMALL + "its forces change its stiffness. Leave `motion` out.",
    "contact_inaccurate": "The error estimate is {estimate:.1g}, above the tolerance of "
    "{tolerance:g}. A smaller `tolerance` in [analysis] allows more elements, though not "
    "for a buckling factor.",
    "stops_early": "It buckles or goes solid before the full load. The motion and stress shown are "
    "those at {factor:3} of it.",
    "buckles_seated": "It buckles before the full load, and is shown bent away.",
    "no_buckling_seated": "It does not buckle up to {factor:.3g} times the load. Beyond that it is "
    "solid, or strained too far.",
    "turns_slip": "Turns of '{place}' slide off each other, since contact has no friction; a real "
    "spring may hold. If it is past solid, lower the load or the move.",
    "rough_path": "The rows of `path` may be off by about {error:1}, but for the end of each step, "
    "which is refined. For a point that matters, end a step there.",
    "bears_nothing": "'{place}' has moved, but the wire carries no load. Check the sign of the "
    "move, and the gap. A loose spring may also have rocked, or fallen over.",
    "slides_away": "All the wire has slid by {distance:3}, since contact has no friction. Check "
    "that its seats are square to each other, or hold it sideways.",
    "seat_tilts": "'{place}' tilts by {angle:3}, since nothing holds it square. If it should stay "
    "square, fix its rotations.",
    "passing_peak": "The stress peaks on the way, at about {stress:3} near {factor:2} of the load. "
    "The results are for the ends of steps; end a step there for the exact figure.",
    "unseen_jump": "The stress during the snap is not known, and may be higher than any that is "
    "shown. To follow a detent over its crest, impose a move in place of the load.",
    "spacer": "'{place}' ends {gap:3} below '{other}', and the rigid link fills that gap like "
    "a spacer, so both bear from the start. To keep the gap, put two helices between two planes.",
    "past_yield_strength": _PAST + "yield strength of {strength:4}. The part would take a "
    "permanent set, which is not modelled.",
    "past_tensile_strength": _PAST + "tensile strength of {strength:4}. It would yield well "
    "before that, which is not modelled.",
    "past_allowable_stress": _PAST + "allowable stress of {strength:4}. Lower the load or use "
    "more wire.",
    "inaccurate": "The error estimate is {estimate:.1g}, above the tolerance of {tolerance:g}. "
    "Look for a cusp in a curve, a near mechanism, or parts of very different stiffness.",
    "snap_through": "It snaps through at {factor} of the load: the real part jumps over the "
    "unstable steps.",
    "snaps_seated": "It buckles or slips at {factor:3} of the load, and snaps to another shape. "
    "Contact has no friction, so a real part may hold on for longer.",
    "later_snap_through": "The path then snaps through at {factor} of the load.",
    "buckled": _BUCKLES + "The result follows one buckled shape; a real part may go to another "
    "side.",
    "unbuckled_path": _BUCKLES + "No buckled shape from there reaches the full load, so the path "
    "shown is the unbuckled one.",
    "unstable": "The last state is unstable, so a real part would not stay there. Add a small "
    "side load, to show which way it goes.",
    "may_flutter": "A follower force, or a moment on a point that is free to tilt, can make this "
    "state unstable by flutter, which is not examined. A modal analysis finds that.",
    "no_buckling": "It does not buckle under this load.",
    "no_buckling_before_contact": "It does not buckle before its wire touches, at {factor:.4g} "
    "times the load. To go on, set contact = true in [analysis].",
    "contact_before_buckling": "The wire comes into contact at {factor:.4g} times the load, "
    "before it buckles. To model that, set contact = true in [analysis].",
    "linearised_buckling": "These factors are linearised. On its true path the structure bends "
    "away and stays stable, so judge it by a nonlinear analysis.",
    "extrapolated_buckling": "It bends away gradually, as a coil or an imperfect column does, so "
    "its factor is extrapolated from the path, to about {error:1}.",
    "linear_buckling": "It buckles at about {factor:2} of the load, so this linear answer does not "
    'hold. Set type = "buckling" in [analysis] for the exact load.',
    "second_order": "Linear theory leaves out how the forces act on the deflected shape, which "
    'here changes its bending or twist by about {change:1}. Set type = "nonlinear" in [analysis].',
    "twist_buckling": "At {factor:.4g} times the load, compression cancels the torsional "
    "stiffness and it buckles by twisting. No higher factor is sought. Held warping, which is not "
    "modelled, raises this one.",
    "buckles_early": "It buckles before the full load, so the linear motion and stress do not "
    "hold.",
    "yields_before_buckling": "It reaches its strength at {factor:.3g} times the load, before it "
    "buckles.",
    "overstressed_at_buckling": "It is past its strength before it buckles.",
    "factor_scales_gravity": "The factors multiply gravity too. To keep the weight fixed, apply it "
    "in a first step, and the load in a second.",
    "follower_flutter": "A follower force can cause flutter at a lower load. A modal analysis "
    "finds that.",
    "semi_tangential": "A moment on a point that is free to tilt is taken as semi-tangential. The "
    "factor depends on how that moment is really applied.",
    "modes_uncounted": "These loads have no potential, so no count can confirm that no mode was "
    "skipped. Flutter was sought only among the modes that are listed.",
    "few_modes": "These point masses have only {modes} of the modes that were asked for.",
    "free_body": "No support holds some of its motions, so in those it is shaken as a free body.",
    "undamped_resonance": "With no damping, the amplitude at a resonance has no bound. Set "
    "analysis.damping.",
}
_TOOLS = {
    "failed_designs": "{count:,} of the designs failed, as row {row} did: {reason}",
    "failed_samples": "{count:,} samples failed, and count as out of specification: {reason}",
    "partial_cover": "These nodes cover only about {share:2} of the wire.",
    "wide_scatter": "The measurements scatter by {scatter:2} about the best fit. If they are "
    "better than that, these parameters do not explain them.",
    "no_intervals": "There are no spare measurements, so there are no intervals.",
    "insensitive": "The measurements do not depend on {place}, so they say nothing about it.",
    "confounded": "The data cannot tell {names} apart: a change in one is made up by another. "
    "Hold one fixed, or measure under another kind of load.",
    "undetermined": "The data do not fix {place} to within a factor of 2.",
    "springback_needs_strength": "The pins and angles leave out springback, which needs a yield "
    "strength (--yield-strength).",
    "springback_needs_section": "The pins and angles leave out springback, which needs a standard "
    "section.",
    "small_pin": "{place} has an inside radius of {radius:3} on the pin, below the least bend "
    "radius of {least}. The wire may crack.",
    "full_wrap": "{place} goes right round the pin, so the wire must pass itself.",
    "design_blocked": "{place}: {reason}",
    "overstressed": "{place}: the stress at m3, {stress:4}, is past the allowable {allowable}. "
    "Use thicker wire.",
    "rate_missed": "{place}: the rate is {percent:+.0f} % from the wanted one. A finer turn step, "
    "or a smaller diameter with more turns, comes closer.",
    "high_index": "{place}: an index of {index:.3g} is hard to wind true.",
    "below_preload": "The force is below the set's preload of {preload:4}, so the set lengthens "
    "by {travel:4}. Against a stop it would not move.",
    "goes_solid": "Spring {place} goes solid at its pitch of {pitch}.",
    "steep_pitch": "Spring {place} needs so steep a pitch, {pitch}, that it is not linear.",
    "preload_lost": "Spring {place} loses its preload, and pulls only if it is attached.",
    "spring_overstressed": "Spring {place} reaches {stress:4}, past its {strength}.",
    "unsafe_as_published": "As published, the surface and size factors raise the fatigue limit, "
    "and the soil force does not grow with the wire. Both are unsafe.",
    "tine_yields": "At its largest force this tine yields, and takes a set.",
    "redesign_blocked": "By the {place}'s stress, {reason}",
    "slots_close": "The slots close at {force:4}, before this load.",
    "low_end_rings": "End rings lower than 2 working rings have broken in published tests. "
    "Make them {least:4} to {most:4} high.",
}
TEXTS = _INPUT | _GEOMETRY | _MODEL | _RESULT | _TOOLS
