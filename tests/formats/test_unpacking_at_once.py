import gzip
from concurrent.futures import ThreadPoolExecutor

from metdesk.formats.unpack import sources_in
from metdesk.progress import Progress


def test_several_readers_may_ask_for_one_packed_file_at_once(tmp_path):
    content, packed = b"station,obs\n" + b"04018,1013.2\n" * 400_000, tmp_path / "cases.csv.gz"
    packed.write_bytes(gzip.compress(content, 1))

    def read(_):
        sources, problems = sources_in(packed, tmp_path / "cache", Progress())
        return problems, [source.path.read_bytes() == content for source in sources]

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(read, range(6))) == [([], [True])] * 6
