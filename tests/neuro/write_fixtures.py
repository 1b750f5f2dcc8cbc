"""Have SpikeInterface, phylib and pynwb write the toy recording into ``written/``.

Run ``python -m tests.neuro.write_fixtures`` where those libraries are installed. The committed
files are from SpikeInterface 0.106, phylib 2.7 and pynwb 4.2.
"""

import gzip
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tests.neuro.toy import CHANNELS, LABELS, PEAKS, RATE, SAMPLES, SECONDS, TRAINS

WRITTEN = Path(__file__).with_name("written")


def analyzer():
    """The toy units in a raw signal, each strongest on its channel, as SpikeInterface sees them."""
    import spikeinterface.full as si

    traces = np.random.default_rng(0).normal(size=(int(RATE * SECONDS), len(CHANNELS)))
    for samples, peak in zip(SAMPLES, PEAKS, strict=True):
        traces[samples] -= 80 * np.exp(-np.linalg.norm(CHANNELS - CHANNELS[peak], axis=1) / 15)
    recording = si.NumpyRecording(traces.astype("float32"), RATE)
    recording.set_dummy_probe_from_locations(CHANNELS)
    sorting = si.NumpySorting.from_unit_dict(dict(enumerate(SAMPLES)), RATE)
    analysed = si.create_sorting_analyzer(sorting, recording, radius_um=45, return_in_uV=False)
    analysed.compute("random_spikes")
    analysed.compute("templates", ms_before=0.1, ms_after=0.1)
    return analysed


def write_phy(folder):
    """Export to Phy, then curate as Phy does: split unit 3 into 4 and 5, and label the clusters."""
    from phylib.io.model import load_model
    from spikeinterface.exporters import export_to_phy

    extras = {"compute_pc_features": False, "compute_amplitudes": False, "copy_binary": False}
    export_to_phy(analyzer(), folder, use_relative_path=True, verbose=False, **extras)
    model = load_model(folder / "params.py")
    clusters = model.spike_clusters.copy()
    split = np.flatnonzero(clusters == 3)
    clusters[split[::2]], clusters[split[1::2]] = 4, 5
    model.save_spike_clusters(clusters)
    model.save_metadata("group", {0: "good", 1: "mua", 2: "noise", 4: "good"})
    model.close()


def write_nwb(path):
    from pynwb import NWBHDF5IO, NWBFile
    from pynwb.misc import Units

    file = NWBFile("Simulated spikes", "toy", datetime(2020, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("shank", "", "cortex", file.create_device("probe"))
    for row, (x, y) in enumerate(CHANNELS):
        file.add_electrode(id=100 + row, group=group, location="cortex", rel_x=x, rel_y=y)
    file.units = Units(name="units", resolution=1 / RATE, electrode_table=file.electrodes)
    file.add_unit_column("quality", "The curator's label.")
    for row, (train, peak, label) in enumerate(zip(TRAINS, PEAKS, LABELS, strict=True)):
        spans = [[0.0, 4.0], [5.0, 10.0]] if row == 1 else [[0.0, 10.0]]
        unit = {"spike_times": train, "electrodes": [peak], "obs_intervals": spans}
        file.add_unit(id=10 * row, quality=label, **unit)
    file.add_unit(id=40, quality="good", spike_times=[], electrodes=[2], obs_intervals=[[0.0, 1.0]])
    file.add_trial_column("direction", "Where the stimulus moved.")
    for trial in range(4):
        direction = ["left", "right"][trial % 2]
        file.add_trial(2.5 * trial, 2.5 * trial + 2, direction=direction, tags=["a", "b"])
    file.add_invalid_time_interval(8.0, 8.5)
    with NWBHDF5IO(path, "w") as io:
        io.write(file, cache_spec=False)
    # Most of so small an HDF5 file is padding.
    path.with_suffix(".nwb.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()


if __name__ == "__main__":
    shutil.rmtree(WRITTEN, ignore_errors=True)
    WRITTEN.mkdir()
    write_phy(WRITTEN / "phy")
    write_nwb(WRITTEN / "toy.nwb")
    # Kept under another name, so that no tool takes it for a module.
    (WRITTEN / "phy/params.py").rename(WRITTEN / "phy/params.txt")
