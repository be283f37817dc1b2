package tarball

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/pack"
)

const manifest = `{"name": "a", "version": "1.0.0", "main": "main.js"}`

// tarOf takes names and contents in turn. A name that ends in "/" is a folder, and one in "@" a link.
const containerSign = `"Container initialization failed as it has already been initialized with a different share scope"`

func tarOf(entries ...string) []byte {
	var packed bytes.Buffer
	archive := tar.NewWriter(&packed)
	for i := 0; i < len(entries); i += 2 {
		kind := map[byte]byte{'/': tar.TypeDir, '@': tar.TypeSymlink}[entries[i][len(entries[i])-1]]
		_ = archive.WriteHeader(&tar.Header{Name: entries[i], Typeflag: kind, Size: int64(len(entries[i+1]))})
		_, _ = archive.Write([]byte(entries[i+1]))
	}
	_ = archive.Close()
	return packed.Bytes()
}

func zip(plain []byte) []byte {
	var zipped bytes.Buffer
	writer := gzip.NewWriter(&zipped)
	_, _ = writer.Write(plain)
	_ = writer.Close()
	return zipped.Bytes()
}

func section(content []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
}

func unpack(t *testing.T, tgz []byte) (Pilet, []string, error) {
	store, err := pack.OpenStore(t.TempDir(), storage.Reserve{})
	if err != nil {
		t.Fatal(err)
	}
	files, err := store.Create()
	if err != nil {
		t.Fatal(err)
	}
	defer files.Discard()
	pilet, err := Unpack(section(tgz), pack.Limits{Bytes: 1 << 20, Files: 10}, files)
	return pilet, slices.Sorted(maps.Keys(files.Files)), err
}

func TestTheEntryFileIsTheFirstThatExists(t *testing.T) {
	candidates := []string{"main.js", "dist/main.js", "main.js/index.js", "dist/main.js/index.js", "index.js", "dist/index.js"}
	for first := range candidates {
		entries := []string{"./package/", "", "._package", "finder data"}
		for _, name := range slices.Backward(candidates[first:]) {
			entries = append(entries, "./package/"+name, "//@pilet v:x("+name+")")
		}
		pilet, served, err := unpack(t, zip(tarOf(append(entries, "package/package.json", manifest)...)))
		if err != nil || pilet.Spec != candidates[first] || !slices.Contains(served, pilet.Entry) ||
			slices.Contains(served, "package.json") == strings.Contains(candidates[first], "/") {
			t.Errorf("with %s first: %+v, serving %v (%v)", candidates[first], pilet, served, err)
		}
	}
}

func TestHarmfulPackagesAreRefused(t *testing.T) {
	sound := []string{"package/package.json", manifest, "package/main.js", ""}
	for cause, content := range map[string][]byte{
		`"package/../../x"`: tarOf(append(sound, "package/../../x", "")...),
		`"/etc/passwd"`:     tarOf(append(sound, "/etc/passwd", "")...),
		`"package/a\nb"`:    tarOf(append(sound, "package/a\nb", "")...),
		"512 bytes":         tarOf(append(sound, "package/"+strings.Repeat("a", 600), "")...),
		"a link":            tarOf(append(sound, "package/link@", "")...),
		"twice":             tarOf(append(sound, "package/main.js", "other")...),
		"unpacks to more":   append(tarOf(sound...), make([]byte, 2<<20)...),
		"not valid UTF-8":   tarOf("package/package.json", "{\"custom\": \"gr\xfcn\"}"),
		"nests deeper":      tarOf("package/package.json", strings.Repeat("[", 100)),
		"not a JSON object": tarOf("package/package.json", "{"),
	} {
		if _, _, err := unpack(t, zip(content)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s in it", err, cause)
		}
	}
	if _, _, err := unpack(t, append(zip(tarOf(sound...)), make([]byte, 512)...)); err != nil {
		t.Errorf("a padded package: %v", err)
	}
}

func TestManifestsAsPeopleSaveThem(t *testing.T) {
	const typed = "{\r\n\"name\": \" @acme/a.b \", \"version\": \"v1.0.0\", \"Version\": \"x\", \"custom\": \"é\", \"preview\": true}\r\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(typed)
	for _, saved := range []string{typed, "\uFEFF" + typed, wide} {
		got, err := readManifest(strings.NewReader(saved))
		if want := (Manifest{Name: "@acme/a.b", Version: "1.0.0", Preview: true, Custom: []byte(`"é"`)}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %+v (%v)", saved, got, err)
		}
	}
	for _, name := range []string{"", "a b", "_a", ".a", "~a", "a/b", "@a", "@a/", "@a/..", "@a/b/c", "@/b", strings.Repeat("a", 215)} {
		if validName(name) {
			t.Errorf("%q passes for a name", name)
		}
	}
}

func TestFormats(t *testing.T) {
	for entry, want := range map[string]Format{
		"":                                        {Spec: "v0"},
		"//@pilet v:0\ncode":                      {Spec: "v0"},
		"code\n//@pilet v:2(a,{})":                {Spec: "v0"},
		"// @pilet  v:1 (pr_a:b-c)\r\ncode()":     {Spec: "v1", RequireRef: "pr_a:b-c"},
		"//@pilet v:1(a);run(1)":                  {Spec: "v1", RequireRef: "a"},
		"//@pilet v:2\nf(a,{})":                   {Spec: "v2"},
		"//@pilet v:2(a,{broken})":                {Spec: "v2", RequireRef: "a"},
		`//@pilet v:2(a,{"b":"c","d":1})`:         {Spec: "v2", RequireRef: "a"},
		"\uFEFF//@pilet v:3(a, {\"b\":\"(c)\"})":  {Spec: "v3", RequireRef: "a", Dependencies: map[string]string{"b": "(c)"}},
		"//@pilet v:x":                            {Spec: "vx"},
		"//@pilet v:x(esm)":                       {Spec: "esm"},
		"var a_b;" + containerSign:                {Spec: "mf"},
		"var a=1;" + containerSign:                {Spec: "v0"},
		"/*! licence */\nvar a;x.__FEDERATION__":  {Spec: "mf"},
		"var a;":                                  {Spec: "v0"},
		"//@pilet v:0\nvar a;" + containerSign:    {Spec: "v0"},
		"var a;" + pad(32<<10-50) + containerSign: {Spec: "mf"},
	} {
		got, err := detectFormat("index.js", section([]byte(entry)))
		if (got.Hash != "") != (want.Spec == "v0") || (got.Hash == "") == (got.Integrity == "") {
			t.Errorf("%.50q has the sums %+v", entry, got)
		}
		if got.Hash, got.Integrity = "", ""; err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%.50q gives %+v (%v), want %+v", entry, got, err, want)
		}
	}
	for _, entry := range []string{"//@pilet v:1", "//@pilet v:7(a)", "//@pilet v:2(a," + pad(maxMarker) + "{})"} {
		if _, err := detectFormat("index.js", section([]byte(entry))); err == nil {
			t.Errorf("%.50q is accepted", entry)
		}
	}
}

func pad(length int) string { return strings.Repeat(" ", length) }

func FuzzUnpack(f *testing.F) {
	f.Add(tarOf("package/package.json", manifest, "package/dist/main.js", `//@pilet v:2(a,{"b":"c.js"})`))
	f.Fuzz(func(t *testing.T, content []byte) {
		pilet, served, err := unpack(t, zip(content))
		if _, explained := errors.AsType[*route.Error](err); err != nil && !explained {
			t.Fatalf("an error with no words for the user: %v", err)
		}
		if err == nil && (!slices.Contains(served, pilet.Entry) || slices.ContainsFunc(served, func(name string) bool { return !pack.ValidPath(name) })) {
			t.Fatalf("%+v serves %q", pilet, served)
		}
	})
}

func FuzzManifest(f *testing.F) {
	f.Add(manifest)
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := readManifest(strings.NewReader(text)); err == nil && (!pack.ValidPath(got.Name+"/"+got.Version) || strings.ContainsAny(got.Name+got.Version, "?#% ")) {
			t.Fatalf("%+v cannot be a folder", got)
		}
	})
}

func FuzzMarker(f *testing.F) {
	f.Add(`//@pilet v:2(a,{"b":"c.js"})`)
	f.Fuzz(func(t *testing.T, line string) {
		if got, err := parseMarker(line); err == nil && (got.Spec == "v1" && got.RequireRef == "" || strings.ContainsAny(got.RequireRef, `"'() `)) {
			t.Fatalf("%q gives %+v", line, got)
		}
	})
}
