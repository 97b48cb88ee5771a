"""The bundled profiles on real recordings, against figures worked out without flightval."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import flightval
from flightval.core.paths import bundled
from flightval.ingest.profile import load_profile

ARTS2 = "psas-launch12/2015-07-19_ARTS2_Flight_Data_Interpreted_Data.csv"


@pytest.mark.parametrize("name", bundled("ingest"))
def test_every_bundled_profile_loads(name):
    assert load_profile(name)[0].title


def test_psas_log_agrees_with_the_altimeter_beside_it(recordings, counts):
    log = flightval.read(recordings / "psas-launch12/telemetry.log", "psas-telemetry")
    found = log.read(["acceleration[x]", "gyro"])
    axial = found["acceleration[x]"].to("m/s2")
    assert (len(axial), np.ptp(axial.time_s)) == (40609, pytest.approx(50.1, abs=0.01))
    assert counts(found["gyro"])["saturation"] == 43
    assert counts(log)["left out"] == 49746 + 40608 + 4972 + 2988 + 993 + 99 + 49 + 11 + 1
    assert not counts(log).keys() & {"bad frame", "cut off"}
    burn = axial.between((117853.538, 117859.538))
    speed = flightval.read(recordings / ARTS2, "arts2")["speed"].to("m/s")
    gained = np.trapezoid(burn.values - 9.81, burn.time_s)
    assert gained == pytest.approx(np.interp(6, speed.time_s, speed.values), rel=0.05)


def test_arts2_and_openrocket_apogees(recordings):
    flown = flightval.read(recordings / ARTS2, "arts2")
    model = flightval.read(recordings / "psas-launch12/Launch-12.csv", "openrocket")
    series = [flown["integrated_altitude"], flown["pressure_altitude"], model["altitude"]]
    assert [round(each.to("m").values.max()) for each in series] == [4897, 4734, 5046]
    assert model["mach"].origin == "published model"
    burn = flown["acceleration"].to("m/s2").between((0, 5))
    speed = flown["speed"].to("m/s").between((0, 5)).values[-1]
    assert np.trapezoid(burn.values, burn.time_s) == pytest.approx(speed, rel=0.01)


@pytest.mark.parametrize(
    ("name", "window"),
    [("jackpot_launch_4", (3342, 3350)), ("government_work_1_nosecone", (148, 155))],
)
def test_ncsu_field_turns_against_the_gyro_in_right_handed_axes(recordings, name, window):
    record = flightval.read(recordings / f"ncsu-rockets/{name}.csv", "ncsu-firm")
    gyro, field = record.read(["gyro", "field"], window).values()
    rate, b, time_s = gyro.to("rad/s").values, field.values, gyro.time_s
    # db/dt = -(M w) x (b - offset), which is linear in M and in its product with the offset.
    terms = [np.cross(b, np.eye(3)[i]) * rate[:, [j]] for i in range(3) for j in range(3)]
    terms += [np.eye(3)[i] * rate[:, [j]] for i in range(3) for j in range(3)]
    design = cumulative_trapezoid(np.stack(terms, axis=-1), time_s, axis=0)
    mounting = np.linalg.lstsq(design.reshape(-1, 18), (b[1:] - b[0]).ravel())[0][:9].reshape(3, 3)
    assert np.linalg.det(mounting) == pytest.approx(1, abs=0.35)


def test_telemega_with_a_short_and_a_whole_header(recordings, formats):
    piccard = flightval.read(next((recordings / "piccard").glob("*.csv")), "telemega")
    roll = piccard["gyro[x]"].to("Hz").between((2, 30))
    assert abs(np.trapezoid(roll.values, roll.time_s)) == pytest.approx(16.31, abs=0.02)
    assert piccard["latitude"].values[0] == pytest.approx(39.3903, abs=1e-4)
    whole = flightval.read(next(formats.glob("text/*TeleMega.csv")), "telemega")
    assert (whole["height"].values.max(), whole["gps_altitude"].values[0]) == (3898.37, 1394)


def test_racket_and_kite(recordings):
    gyro = flightval.read(recordings / "racket-toss/Raw Data.csv", "phyphox-gyroscope")["gyro"]
    assert (gyro.values.shape, gyro.unit) == ((4824, 3), "rad/s")
    kite = flightval.read(recordings / "kite-tether/20191008_0065.csv", "kitepower")
    force = kite["force"]
    assert force.values[kite["phase"].values == 1].mean() == pytest.approx(3388, abs=1)
    assert force.clock.instant(force.time_s[0]).utc.startswith("2019-10-08T13:08:20.2")


@pytest.mark.parametrize(("kind", "end_s"), [("single", 55), ("double", 80)])
def test_pendulum_pieces_are_one_record(recordings, kind, end_s):
    path = recordings / f"pendulum/{kind.title()}PendulumDataForParameterEstimation.mat"
    angle, rate = flightval.read(path, f"multiarm-pendulum-{kind}").read(["angle", "rate"]).values()
    assert (angle.span_s, len(angle)) == (pytest.approx((0, end_s)), 1000 * end_s + 1)
    assert abs(angle.values.mean()) < 0.01
    slope = np.gradient(angle.values, angle.time_s, axis=0)
    assert np.std(slope - rate.values) < 0.05 * np.std(rate.values)
