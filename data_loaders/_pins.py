"""Where each real file comes from. A commit and a checksum pin it for good."""

from typing import NamedTuple

HOST = "https://raw.githubusercontent.com"


class PinnedFile(NamedTuple):
    name: str  # within the data folder
    repository: str
    commit: str
    path: str  # within the repository
    sha256: str

    @property
    def url(self) -> str:
        return f"{HOST}/{self.repository}/{self.commit}/{self.path}"


FILES = {
    "synchrony": [
        PinnedFile(
            name="synchrony_smithkohn2008.csv",
            repository="jgscott/FDRreg",
            commit="9197f4b536afc2c683cc40cae306a747a7c0ecae",
            path="data/synchrony_smithkohn2008.csv",
            sha256="38b1d92fb28ceb036145b4cda0949acfa381513887073342a556d884fb88eeae",
        ),
    ],
    "carina": [
        PinnedFile(
            name="carina.dat",
            repository="NabarunD/NPMLEmix",
            commit="f4095847202e1e01ca2380d1aff3b741f318cc17",
            path="AstroDataSets/mmfs_data/carina.dat",
            sha256="3941e53ec0d94f2c91ddef87ab9d511fac102f5a56c153d1cdb9fd4e0680d4b4",
        ),
        PinnedFile(
            name="carina.besancon",
            repository="NabarunD/NPMLEmix",
            commit="f4095847202e1e01ca2380d1aff3b741f318cc17",
            path="AstroDataSets/mmfs_data/carina.besancon",
            sha256="a6ae6b070ed9db6dc9a1b5345ab01c39652b4951543673aa159b1b792a01744f",
        ),
    ],
    "prostate": [
        PinnedFile(
            name="singh2002.rda",
            repository="cran/sda",
            commit="e63199d889983ff06c3474cf1c09189a2f7d80d7",
            path="data/singh2002.rda",
            sha256="b9d09321644e79973bb0e0fbac519c55f5eca1356d1fa2c68d9e2116a48912e2",
        ),
    ],
    "walker2009": [
        PinnedFile(
            name="stars/walker2009_stars.csv",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/walker2009/stars.csv",
            sha256="9c0eea0bcbe07388409d161e743db6b30f3dd1d3e952dda48d5190058658f46a",
        ),
        PinnedFile(
            name="stars/walker2009_tables.csv",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/walker2009/tables.csv",
            sha256="3d6d49a9da66a32cd66ca5ffdb8118288b9c81c94aca8eb334d21b3bf7846f04",
        ),
    ],
    "retina": [
        PinnedFile(
            name="spikes/retina_stafford2009.h5",
            repository="sje30/waverepo",
            commit="a1be18b93979fa2861c8e206472b57500bb7fb92",
            path="hdf5/Stafford2009/Stafford2009_WT_37C_Dorsal_2008-10-11-0.h5",
            sha256="d144cb110cee01ad08648a8655bc09c224a073d1c6dc9f6232c6a1826905ecdd",
        ),
    ],
    "airway": [
        PinnedFile(
            name="pvalues/airway",
            repository="martinjzhang/adafdr",
            commit="b136a2669b9e17e3dd91b0f6a114c21b7e31cc24",
            path="adafdr/data/airway",
            sha256="3ce4dbc1fbb53aa754b6866e78295e32d752bea65c942b84919407787233267a",
        ),
    ],
}
