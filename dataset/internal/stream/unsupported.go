package stream

import (
	"regexp"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/nocopy"
)

// An Unsupported reports a file in a format that is known but not read.
type Unsupported struct {
	Format  string // reads on from "the file is"
	Command string // a shell's, which converts FILE
	Path    string // what to show for FILE, if it is known
	Packed  bool   // it lies inside gzip, bzip2 or zip data
}

var plainPath = regexp.MustCompile(`^[\w./][\w./+,:=@-]*$`)

func (e *Unsupported) Error() string {
	file := "FILE"
	if plainPath.MatchString(e.Path) {
		file = e.Path
	} else if e.Path != "" {
		file = "'" + strings.ReplaceAll(e.Path, "'", `'\''`) + "'"
	}
	advice := "; convert it with: "
	if e.Packed {
		advice = "; unpack it, and convert it with: "
	}
	return "the file is " + e.Format + advice + strings.Replace(e.Command, "FILE", file, 1)
}

// Pandas returns the command that saves as CSV what a function of pandas gives.
func Pandas(call string) string {
	return Python("pandas", "pandas."+call+".to_csv('converted.csv', index=False)")
}

// Python returns the command that runs a statement on sys.argv[1].
func Python(modules, statement string) string {
	return `python3 -c "import sys, ` + modules + "; " + statement + `" FILE`
}

func unpack(program string) string { return program + " FILE > unpacked" }

var excel = Pandas("read_excel(sys.argv[1])")

// unsupportedFormats holds the first bytes of formats that users may well try.
var unsupportedFormats = []struct{ magic, format, command string }{
	{zipMagic, "a zip archive, which is read only as a table", unpack("unzip -p")},
	{"\xd0\xcf\x11\xe0", "an Excel workbook", excel},
	{"PAR1\x15", "a Parquet file", Pandas("read_parquet(sys.argv[1])")},
	{"ARROW1\x00", "an Arrow or Feather file", Pandas("read_feather(sys.argv[1])")},
	{"\xff\xff\xff\xff", "an Arrow stream", Python("pyarrow", "pyarrow.ipc.open_stream(sys.argv[1]).read_pandas().to_csv('converted.csv', index=False)")},
	{"ORC\x0a\x06", "an ORC file", Pandas("read_orc(sys.argv[1])")},
	{"Obj\x01", "an Avro file", "fastavro FILE > converted.jsonl"},
	{"\x89HDF", "an HDF5 file", Python("h5py, numpy", "numpy.savez('converted.npz', **{k: v[()] for k, v in h5py.File(sys.argv[1]).items()})")},
	{"MATLAB 5.0 MAT", "a MATLAB file", Python("numpy, scipy.io", "numpy.savez('converted.npz', **{k: v for k, v in scipy.io.loadmat(sys.argv[1], squeeze_me=True).items() if k[0] != '_'})")},
	{"%%MatrixMarket", "a Matrix Market file", Python("scipy.io, scipy.sparse as s", "s.save_npz('converted.npz', s.csr_matrix(scipy.io.mmread(sys.argv[1])))")},
	{"SQLite format 3\x00", "an SQLite database", "sqlite3 -csv -header FILE 'select * from TABLE_NAME' > converted.csv"},
	{"<stata_dta>", "a Stata file", Pandas("read_stata(sys.argv[1])")},
	{"$FL2@", "an SPSS file", Pandas("read_spss(sys.argv[1])")},
	{strings.Repeat("\x00", 12) + "\xc2\xea\x81\x60", "a SAS file", Pandas("read_sas(sys.argv[1], format='sas7bdat', encoding='infer')")},
	{"X\n\x00\x00\x00", "an R data file", `Rscript -e "write.csv(readRDS(commandArgs(TRUE)), 'converted.csv', row.names=FALSE)" FILE`},
	{"\x80\x04\x95", "a Python pickle, which can run code as it is loaded", Pandas("read_pickle(sys.argv[1])")},
	{"\x80\x05\x95", "a Python pickle, which can run code as it is loaded", Pandas("read_pickle(sys.argv[1])")},
	{"<?xml ", "XML", Pandas("read_xml(sys.argv[1], parser='etree')")},
	{"\xfd7zXZ", "compressed with xz", unpack("xz -dc")},
	{"\x5d\x00\x00", "compressed with LZMA", unpack("xz -dc")},
	{"\x28\xb5\x2f\xfd", "compressed with Zstandard", unpack("zstd -dc")},
	{"\x04\x22\x4d\x18", "compressed with LZ4", unpack("lz4 -dc")},
	{"\x1f\x9d", "compressed with compress", unpack("gzip -dc <")},
	{"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "7z x FILE"},
	{"Rar!\x1a\x07", "a RAR archive", "unrar x FILE"},
}

// RefuseUnsupported names the format of a file that starts with head, if it is one
// that is known and is not read.
func RefuseUnsupported(head []byte) error {
	for _, f := range unsupportedFormats {
		if strings.HasPrefix(nocopy.String(head), f.magic) {
			return &Unsupported{Format: f.format, Command: f.command}
		}
	}
	return nil
}
