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
    "dwarf": [
        PinnedFile(
            name="stars/apjad0cf7t4_mrt.txt",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/heiger2024/apjad0cf7t4_mrt.txt",
            sha256="35729b77303da0c13e230fa72f56147d761eaf5f6cb02e33f62f85359df42d12",
        ),
        PinnedFile(
            name="stars/walker2015_ret2_table1.csv",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/walker2015/table1.csv",
            sha256="b83990e8f2ceff4ffeb381bf1ad9aacce030153ceea9d86d878ac8800656e9bc",
        ),
        PinnedFile(
            name="stars/bootes_1.npz",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/star_catalogs/bootes_1.npz",
            sha256="67f7fc95ee6630c64387fa52e3ac45a354184ec026413cd9d19de2f0a12d727c",
        ),
        PinnedFile(
            name="stars/carina_2.npz",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/star_catalogs/carina_2.npz",
            sha256="e7c63055c57148cbdb5c29052e3662ea4fb936c82ddf67f720af44763b190989",
        ),
        PinnedFile(
            name="stars/carina_3.npz",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/star_catalogs/carina_3.npz",
            sha256="807953e4c45c13414d35afeea3311dfbf87d6dc1c9b0adda73e4d3c4fbf0b8a0",
        ),
        PinnedFile(
            name="stars/leo_4.npz",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/star_catalogs/leo_4.npz",
            sha256="37bffe48ecd64e1b01b52ba1d0a9896c10e87b37703f67aaf5227e08f1fb34a7",
        ),
        PinnedFile(
            name="stars/leo_6.npz",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/star_catalogs/leo_6.npz",
            sha256="46092c29b8e13cee944079d761006b4087e25c08cf64bdceb92da75ebfd72c61",
        ),
        PinnedFile(
            name="stars/bootes_3.npz",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/star_catalogs/bootes_3.npz",
            sha256="8ddd0a54f8f7a86328ae42a8bb1d4defc67783b4a49d63c4170b23549afa271f",
        ),
    ],
    "gaia": [
        PinnedFile(
            name="gaia/ngc2447.dat",
            repository="asteca/ASteCA",
            commit="fb8fb9e181a2f419d8c7b79613669eac2fec07f2",
            path="packages/defvals/input/CLUSTER.dat",
            sha256="05b48c954a4ebd25f04a77ee2fbefec72cbf5e7ad7768aa85f5619b96f511de7",
        ),
        PinnedFile(
            name="gaia/ngc2447_members.csv",
            repository="MGJvanGroeningen/gaia_oc_amd",
            commit="df471651fb778fc1e54bfcd303b2e9c0e0b503ff",
            path="data/members/NGC_2447.csv",
            sha256="6f9ff3808497d5aeac3fbe84a53c69e7672ddb4c3ac3d43326212862fb17d6a0",
        ),
        PinnedFile(
            name="gaia/ngc7419.dat",
            repository="asteca/ASteCA",
            commit="1003e701027a89e75b8985fbd3a85b0a4a20120c",
            path="packages/defvals/input/NGC7419.dat",
            sha256="861c5edd9ddf0448e4ec4b567f3a49aeaa9b8080352f562375f1cdcfcb0ea0b8",
        ),
        PinnedFile(
            name="gaia/ngc7419_members.csv",
            repository="MGJvanGroeningen/gaia_oc_amd",
            commit="df471651fb778fc1e54bfcd303b2e9c0e0b503ff",
            path="data/members/NGC_7419.csv",
            sha256="b0e8137dc15c067ad59c7001d0248f8d1ed0edae914ba0c33eeb24e273efe36e",
        ),
        PinnedFile(
            name="gaia/ngc2323.fits",
            repository="simonpedrogonzalez/scludam",
            commit="347118f826cbbcd0d218cce7eed1814fd0247d8a",
            path="tests/data/ngc2323_data.fits",
            sha256="4fdbd30a00651af0ac0dcf87cdbc36ac26c3c22f15222160bb548cef69b3470b",
        ),
        PinnedFile(
            name="gaia/ngc2323_members.csv",
            repository="MGJvanGroeningen/gaia_oc_amd",
            commit="df471651fb778fc1e54bfcd303b2e9c0e0b503ff",
            path="data/members/NGC_2323.csv",
            sha256="8f825779efb39e5a5a3f6438effa47db7b020eab244ca25d2316fee8773113c4",
        ),
        PinnedFile(
            name="gaia/pleiades.fits",
            repository="satyanarayana-astro/Pleiades-Gaia-DR3",
            commit="eaa76ce7715ac731c7af9616ee5dcc1151619d78",
            path="pleiades.fits",
            sha256="9136ad44f329088a86b59d8453b3b31e9d7bc0e571e777a0ffbdf99585ca5b06",
        ),
        PinnedFile(
            name="gaia/pleiades_members.csv",
            repository="MGJvanGroeningen/gaia_oc_amd",
            commit="df471651fb778fc1e54bfcd303b2e9c0e0b503ff",
            path="data/members/Melotte_22.csv",
            sha256="48a384431b0807e447bf95c88e0c61f9b2865affcfe8af2982aefcd799003a5c",
        ),
        PinnedFile(
            name="gaia/carina.vot.gz",
            repository="runburg/gaia_project",
            commit="bd4b78f2b013b3a4e67d27da55f0f3bd42c26474",
            path="dsph_search/candidates/Car/vots/Car_50.vot",
            sha256="2f5fac08153e223e8f5b58a02cc777aad00e0a453e7fcb282a5108f1b18a76ee",
        ),
        PinnedFile(
            name="gaia/bootes1.vot.gz",
            repository="runburg/gaia_project",
            commit="bd4b78f2b013b3a4e67d27da55f0f3bd42c26474",
            path="dsph_search/candidates/BooI/vots/BooI_50.vot",
            sha256="3a102fa9920055273e048713e1b29e32197131da54b6e1a3a59702b8985585cd",
        ),
        PinnedFile(
            name="gaia/fornax.vot.gz",
            repository="runburg/gaia_project",
            commit="bd4b78f2b013b3a4e67d27da55f0f3bd42c26474",
            path="dsph_search/candidates/FnxI/vots/FnxI_50.vot",
            sha256="723a7846b457ba6c2310bb8ce6fb148ec11ab02b3aee7d25d920066e1230dd94",
        ),
        PinnedFile(
            name="gaia/blank.vot.gz",
            repository="runburg/gaia_project",
            commit="bd4b78f2b013b3a4e67d27da55f0f3bd42c26474",
            path="dsph_search/candidates/1200_2000/vots/1200_2000_50.vot",
            sha256="e802ffe2c0e34a412cca6e1d1fc47886205e17140c747cff263de4dab5daa3cf",
        ),
        PinnedFile(
            name="gaia/reticulum2.fits",
            repository="apace7/gaia_cross_des_proper_motions",
            commit="e861c9354d15d7f4b892b2a1e9f766b12a85b3be",
            path="fits/ret2_v9d5.fits",
            sha256="f7a76a646c427ad62e556eb24fa9de46098bc1ea62367f14363d70ae97fdfbda",
        ),
        PinnedFile(
            name="gaia/tucana2.fits",
            repository="apace7/gaia_cross_des_proper_motions",
            commit="e861c9354d15d7f4b892b2a1e9f766b12a85b3be",
            path="fits/tuc2_v9d5.fits",
            sha256="15dd2860e4e052fdb06d931a424c11015b36553b8ab38c5c983474d757b2ff04",
        ),
        PinnedFile(
            name="stars/bootes_1.npz",
            repository="kailashraman/DwarfJeansAnalysis",
            commit="0e8a4b35de5adc518d4e267f06060183a67a1f00",
            path="data/star_catalogs/bootes_1.npz",
            sha256="67f7fc95ee6630c64387fa52e3ac45a354184ec026413cd9d19de2f0a12d727c",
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
