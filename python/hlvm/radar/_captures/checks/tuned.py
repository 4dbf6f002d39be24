"""Every tuned constant of the checks. Priors and ratios are natural logarithms.

`python bench/capture_checks.py --part constants` shows what each one buys.
"""

# --- The rule
MARGIN = 2.3  # the odds for a warning, and for naming its cause: 10 to 1
MOST_FRAMES = 4  # with echoes, over which the evidence grows

# --- The look at a frame
ECHO_SNR = 30.0  # in one channel
SIDELOBE = 1e-5  # of the most in its row or column, under which a peak may be no echo

# --- Sharpness, and the word order
ORDER_PRIOR = -1.0
RULED_OUT_PRIOR = -4.5  # of an order that the settings contradict
KNEE = 4.0  # times the noise, above which a cell costs only its logarithm
# A unit of evidence is this many deviations of what noise alone gives, or this share of what the
# echoes cost, if that is more. The same echoes in another frame add nothing to the second.
SHARPNESS_SIGMAS = 1.0
SHARPNESS_SHARE = 0.02

# --- I and Q, and the axes
SWAP_PRIOR = -2.5
LEAKAGE = 10.0  # for an echo at rest beside the antennas, against one at the very end of the range
LEAKAGE_POWER = 0.05  # its least share of the strongest echo
LEAKAGE_CONTRAST = 10.0  # and the least by which it passes the other end
NOTCH = 7.0  # for the filter's notch at the far end of the noise, against one at the near end
NOTCH_DEPTH = 0.3  # the most that it leaves of the usual noise
NOTCH_CONTRAST = 1.6  # and the least by which the other end is louder
PAST_EXTENT = 0.01  # how often an echo lies beyond the rest of its scene
AT_REST = 4.0  # for an echo at rest, against one at no range

# --- Framing
COUNT_PRIOR = -3.5  # of one other count of samples, chirps or loops
LATE_PRIOR = -3.0  # of all late starts together
MANY_SLOTS = -3.5  # few chips have over three transmitters
SIZE_FITS = 2.5  # a file holds a whole number of frames far more often if they are the right ones
CHIRP_TAPS = 16  # of the predictor along a chirp
LOOP_TAPS = 4  # and along the loops at one range
STRAY_SEAM = 0.003  # how often the signal jumps where it has no seam
HIDDEN_SEAM = 0.1  # and how often it runs on where it has one
MOVED_SEAM = 0.3  # how often spoilt samples move the jump
NO_SEAMS_PRIOR = -1.0  # as in a scene at rest
MOST_FROM_SEAMS = 14.0  # a fault of the radar's own may repeat as seams do
MOST_FROM_NO_SEAM = 3.5  # a lone echo may run on from chirp to chirp, and then does so in all
MOVER_SNR = 2.0  # in one chirp
REPEAT_SNR = 2.0  # the same
REPEAT_MISFIT = 0.004  # the share by which a lone echo differs from itself, beyond its noise
REPEAT_DOUBT = 0.2  # and the share of that noise which is in doubt
CROWDED = 0.15  # how often a range holds several echoes
REPEATS_BY_CHANCE = 0.08
SEEMS_AT_REST = 0.03  # how often a mover does
SLIP_PRIOR = -4.5
SLIP_FITS_PRIOR = -1.0  # of the loss that would explain the file's size
SLIP_MISFIT = 0.01  # by which a scene at rest changes in any case
SLIP_FREEDOM = 3.0  # the degrees of freedom of that change

# --- Doppler division
COPIES_PRIOR = -3.0
COPY_POWER = 0.06  # a copy's least share of the strongest
COPY_PRESENT = 0.999  # how often a copy is found
SHARES_RANGE = 0.1  # how often another echo would pass for one
COPY_ALIKE = 0.9  # the least likeness across the receivers of a lone echo's copies

# --- Antennas
STRONG_SNR = 100.0
RANGE_SHARE = 0.03  # the least of the strongest at its range, or it may be a spur of that one
LONE_EVENNESS = 0.9  # of a lone echo's sizes in the channels
# No fault is looked for if half of the echoes fit a plane wave this well, four in five leave at
# most twice as much, and no transmitter seems this far off.
CLEAR_FIT = 0.9
CLEAR_DEGREES = 50.0
USUAL_DEGREES = 10.0  # an antenna's error of phase
BEAM = 1.0  # the density of an echo's sine across goes as its cosine to this power
SIDE_COST = 0.01  # of a direction at the very side, as a share of a wave's fit
# This draws the line between two transmitters near 70 degrees, which the usual errors seldom pass.
TX_PHASES_PRIOR = 0.5
UNCALIBRATED_PRIOR = -4.0
# Each is for all wirings of its kind together.
BOARD_PRIOR = -2.5
SIGNS_PRIOR = -3.5
RX_ORDER_PRIOR = -2.5
TX_ORDER_PRIOR = -3.5
PER_ANTENNA = -1.0  # for each one more that may be wrong
