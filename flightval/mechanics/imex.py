"""The additive Runge-Kutta pair ARK4(3)6L[2]SA of Kennedy and Carpenter (2003).

Both halves share their weights, which are the implicit half's last row. That half is L-stable.
"""

import numpy as np

STAGES = 6
DIAGONAL = 0.25
NODES = np.array([0, 1 / 2, 83 / 250, 31 / 50, 17 / 20, 1])


def _square(*rows: tuple[float, ...]) -> np.ndarray:
    return np.array([[*row, *[0.0] * (STAGES - len(row))] for row in ((), *rows)])


EXPLICIT = _square(
    (1 / 2,),
    (13861 / 62500, 6889 / 62500),
    (
        -116923316275 / 2393684061468,
        -2731218467317 / 15368042101831,
        9408046702089 / 11113171139209,
    ),
    (
        -451086348788 / 2902428689909,
        -2682348792572 / 7519795681897,
        12662868775082 / 11960479115383,
        3355817975965 / 11060851509271,
    ),
    (
        647845179188 / 3216320057751,
        73281519250 / 8382639484533,
        552539513391 / 3454668386233,
        3354512671639 / 8306763924573,
        4040 / 17871,
    ),
)
IMPLICIT = _square(
    (1 / 4, DIAGONAL),
    (8611 / 62500, -1743 / 31250, DIAGONAL),
    (5012029 / 34652500, -654441 / 2922500, 174375 / 388108, DIAGONAL),
    (
        15267082809 / 155376265600,
        -71443401 / 120774400,
        730878875 / 902184768,
        2285395 / 8070912,
        DIAGONAL,
    ),
    (82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, DIAGONAL),
)
WEIGHTS = IMPLICIT[-1].copy()
