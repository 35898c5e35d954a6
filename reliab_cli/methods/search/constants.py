"""The numbers that were chosen for the search, each with its reason. Distances are in standard deviations."""

FEW_DIMENSIONS = 6  # Up to here a full covariance can be fitted, and probes fill the space.
PROBES = 3072  # A region that fills 0.2 % of the wide shell is then hit some six times.
FEW_HITS, DENSE_PROBES = 15, 50_000  # With fewer hits and no slope, a like region could hide: probe again.
STARTS_PER_CUT, STARTS_IN_ALL = 6, 48  # Beside the origin. More find the same points again.
RESTARTS, RESTART_ROUNDS = 16, 3  # From failed probes that no design point accounts for.
AXIS_RADII = (4.5, 6.5, 9.0)  # Each variable is tried alone this far out. HL-RF does the rest.
MANY_CUTS = 40  # From here it pays to find which variables each piece depends on.
SAME_DIRECTION = 0.93  # The cosine of 22 degrees: starts closer than this end at one point.
SAME_POINT = 0.4  # A unit Gaussian at either of two points this close covers both.
SHORT_OF_PLANE = 0.3  # A failure this far before every tangent plane belongs to another region.
RIDGE = 12  # So many new points in one round lie on a ridge, and are not regions.
ROUGH, PRECISE = (0.03, 14), (2e-4, 150)  # Step tolerance and iterations: to centre a density, and for FORM.
LONGEST_STEP = 10.0  # A flat start would otherwise be thrown past any probability that counts.
CHAIN = 8  # A subset level keeps one point in this many. Au and Beck's 10 is as good.
ACCEPTANCE = 0.4  # Near the 0.44 at which such chains mix fastest.
FLOOR = 1e-24  # Levels stop here, far below any probability that a design is judged on.
NEGLIGIBLE = 1e-6  # A group of cuts this much rarer than one already reached is given up.
MOST_REGIONS, MOST_CUTS, MOST_DIMENSIONS = 12, 200, 300  # Beyond these, subspaces cost more than they save.
SUBSPACE_AGREES = 0.998  # On wide probes. Any less, and a direction that matters has been left out.
LEAST_TO_SPLIT = 200_000  # Evaluations. Each region has a search of its own.
MOST_UNSPLIT = 24  # Where one cut costs as much to evaluate as all do, splitting pays only beyond this.
