package upstream

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/pack"
)

func section(text string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
}

// found lists what a file refers to, with a "!" after each that it certainly loads.
func found(t *testing.T, name, code string) string {
	t.Helper()
	bundle := new(scanner)
	references, err := bundle.scan(name, section(code))
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, reference := range append(references, bundle.chunkFiles()...) {
		names = append(names, reference.text+map[need]string{loaded: "!"}[reference.need])
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func TestScanFindsWhatBundlersWrite(t *testing.T) {
	for _, example := range []struct{ name, code, want string }{
		{"index.js", `_context["import"]("./lazy-R6.js"); styles=['index.css']; i.p+"849b.png"`, "./lazy-R6.js! 849b.png index.css"},
		{"index.js", "// it's\nfetch(`data/my%20list.json?v=${v}`)", "data/my%20list.json?v=${v}"},
		{"index.js", `"https://cdn.example/a.js" "//cdn/a.js" ".js" "e.target" "1.2.3" "data:a.png"`, ""},
		{"index.js", `import("../x.js"); /** @type {import("./types.js")} */ "/a.js"`, "../x.js! ./types.js /a.js"},
		{"index.js", `css=".a{background:url(\"in.png\")}"`, "in.png"},
		{"index.js", `["_framework/Menu.dll","_framework/Menu.pdb"].map(f=>path+f)`, "_framework/Menu.dll _framework/Menu.pdb"},
		{"a.css", `@import 'b.css'; @import url(https://fonts.example/css2?family=A); a{src:URL( ../f.woff2#iefix )}`, "../f.woff2#iefix b.css! https://fonts.example/css2?family=A!"},
		{"blazor.boot.json", `{"runtime":{"icudt.dat":"sha256-a/b"},"satelliteResources": {"de":{"A.resources.dll":"x"}}}`, "A.resources.dll de/A.resources.dll icudt.dat"},
		{"index.html", `<!-- <script src=old.js> --><BASE href=/app/><script defer src=a.js></script><link rel=stylesheet href="//cdn/b"><link rel=canonical href="https://x/">`, "//cdn/b! /app/a.js!"},
		{"index.html", `<script type="importmap">{"imports":{"lit.js":"https://cdn/lit","lib/":"https://cdn/lib/"}}</script><img src="data:image/png,x">`, "https://cdn/lit! lit.js"},
		{"logo.svg", `"a.js"`, ""},
		{"index.js.map", `{"sources":["a.js"]}`, ""},
		{"index.js", `w.u=e=>({199:"a7",770:"87"}[e]+".js"),w.miniCssF=e=>e+".c0.css"`, "199.c0.css 770.c0.css 87.js a7.js"},
		{"index.js", `t.u=function(e){return"js/"+({5:"shop"}[e]||e)+"."+{5:"aa",6:"bb"}[e]+".js"},t.miniCssF=e=>{}`, "js/6.bb.js js/shop.aa.js"},
		{"index.js", `t.u = (id) => { return "" + id + ".js"; }; t.e(12).then(); t.e("src_b_js"); t.e(n); t.e(1e3)`, "1000.js 12.js src_b_js.js"},
		{"index.js", "t.u = (id) => {\n// a comment\nif (id === 7) return \"seven\" + \".js\";\n// another\nreturn \"\" + id + \".js\"; }; t.e(8)", "8.js seven.js"},
		{"index.js", `t.u=e=>(4===e?"shop":e)+".js",t.e(9)`, "9.js shop.js"},
		{"index.js", `t.u=e=>({1:"a",2:"b"})[e]+".js",t.f.j=(e,t)=>{if(0!==n)if(n)t.push(n[2]);else{}},t.e(1)`, "a.js! b.js"},
		{"index.js", `t.u=e=>({1:"a",2:"b"})[e]+".js",t.f.j=(e,t)=>{if(0!==n)if(n)t.push(n[2]);else if(1!=e){}},t.e(1)`, "a.js b.js"},
		{"index.js", strings.Repeat("x.k=e=>e,", 2*maxRules) + `t.u=e=>e+".js",t.e(1)`, "1.js"},
		{"index.js", "t.u = (id) => {\n/******/ // why\n/******/ return id + \".js\";};\nt.e(/*! import() */ \"page\"); new Worker(t.p + t.u(41))", "41.js page.js"},
		{"index.js", `a="x.u//"; t.u=e=>e+".js",t.e(1)`, "1.js"},
		{"index.js", `t.k=e=>""+({31:"c4"})[e]+".css"`, "c4.css"},
		{"index.js", "t.u=e=>`js/${e}.${({8:\"d1\"})[e]}.js`", "js/8.d1.js"},
		{"index.js", `t.u=e=>e+".js";n={"./de":[71,3],"./fr":[72,4,5]}`, "3.js 4.js 5.js"},
		{"index.js", strings.Repeat(" ", window-4) + `"across.js"` + strings.Repeat(" ", window) + `"last.js"`, "across.js last.js"},
	} {
		if got := found(t, example.name, example.code); got != example.want {
			t.Errorf("%.100s gives %q, want %q", strings.TrimSpace(example.code), got, example.want)
		}
	}
}

func TestChecksums(t *testing.T) {
	weak, strong := sha256.Sum256([]byte("code")), sha512.Sum384([]byte("code"))
	good256, good384 := "sha256-"+base64.StdEncoding.EncodeToString(weak[:]), "sha384-"+base64.URLEncoding.EncodeToString(strong[:])
	for _, example := range []struct {
		integrity, hash string
		passes          bool
	}{
		{good256, "", true}, {good384 + "?option", "", true}, {"sha384-AAAA sha256-AAAA " + good384, "", true},
		{good256 + " sha512-AAAA", "", false}, {"md5-AAAA", "", false}, {"sha256-", "", false},
		{"", "E6FB06210FAFC02FD7479DDBED2D042CC3A5155E", true}, {"", hex.EncodeToString(weak[:]), true}, {"", "build 7", true},
		{good256, strings.Repeat("0", 40), false},
	} {
		if err := (&Item{integrity: example.integrity, hash: example.hash}).verify(section("code")); (err == nil) != example.passes {
			t.Errorf("%+v: %v", example, err)
		}
	}
}

func FuzzScan(f *testing.F) {
	f.Add(`w.u=e=>(({1:"a"}[e]||e)+(2===e?"b":"c")+".js"),w.e(2),w.p="//cdn/",import("./a.js"),url(../../../b.png)`)
	f.Add(`<base href=/a/><script src=//cdn/b?c></script><link rel=stylesheet href='/c'><img srcset="a.png 2x">`)
	f.Fuzz(checkWanted)
}

// checkWanted holds that whatever a file says, each path that is wanted stays inside the copy and has a URL.
func checkWanted(t *testing.T, code string) {
	packs, err := pack.OpenStore(t.TempDir(), storage.Reserve{})
	if err != nil {
		t.Fatal(err)
	}
	files, err := packs.Create()
	if err != nil {
		t.Fatal(err)
	}
	defer files.Discard()
	link := &url.URL{Scheme: "http", Host: "feed.example", Path: "/a/1/index.js"}
	for _, isShell := range []bool{false, true} {
		job := (&Client{feed: link}).newCopier(&Item{link: link, isShell: isShell}, files, pack.Limits{})
		job.settleHome(link)
		for _, name := range []string{"a.js", "a.css", "a.html", "a.json"} {
			from := &wanted{name: job.Home + name, target: link, root: job.Home}
			job.wants[from.name] = from
			if err := errors.Join(files.Add(from.name, strings.NewReader(code)), job.follow(from)); err != nil {
				t.Fatal(err)
			}
		}
		for name, file := range job.wants {
			if !pack.ValidPath(name) || !IsWeb(file.target) {
				t.Fatalf("%q wants %q from %s", code, name, file.target)
			}
		}
	}
}

func TestNoTextLeadsOutOfACopy(t *testing.T) {
	pieces := []string{
		`"`, "'", "`", "(", ")", "{", "}", "[e]", "+", "${", "e", "1", ":", ",", "?", "===", "#", " ", "<", ">", "=", "/", "//", "../", "./", "%2e", "%2F", "%",
		"a.js", "b.css", "url(", "import(", "@import ", "t.u=e=>", "t.k=e=>{", "return", "if(", "t.e(1)", `t.p="`, "http://cdn", "<script src=", "<base href=", "<!--", `"satelliteResources":`,
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 400 {
		var code strings.Builder
		for range 120 {
			code.WriteString(pieces[random.IntN(len(pieces))])
		}
		checkWanted(t, code.String())
	}
}

func FuzzFeed(f *testing.F) {
	f.Add(`{"items": [{"name": "a", "link": "a/b%2Fc/index?x", "integrity": "sha256-AA", "dependencies": {"b": "../b.js", "c": "//cdn/c"}}]}`)
	f.Fuzz(func(t *testing.T, document string) {
		items, _ := parseFeed([]byte(document), &url.URL{Scheme: "http", Host: "feed.example"})
		for _, item := range items {
			if item.Problem != nil {
				continue
			}
			_ = item.verify(section(""))
			job := new(Client).newCopier(&item, nil, pack.Limits{})
			if item.link != nil {
				if job.settleHome(item.link); !IsWeb(item.link) || !pack.ValidPath(fileName(item.link, ".js")) {
					t.Fatalf("the link is %s", item.link)
				}
			}
			for _, target := range item.dependencies {
				if name := job.place(target, ".js"); !IsWeb(target) || !pack.ValidPath(name) {
					t.Fatalf("%s goes to %q", target, name)
				}
			}
		}
	})
}

func FuzzLocate(f *testing.F) {
	f.Add("deep/a:b %2e%2e/?#.js")
	f.Fuzz(func(t *testing.T, name string) {
		const folder = "http://feed.example/a/1/"
		if target := (&Copy{Folders: map[string]string{"": folder}}).locate(name); target != nil &&
			(!strings.HasPrefix(target.String(), folder) || target.Path != "/a/1/"+name || target.RawQuery != "") {
			t.Fatalf("%q is at %s", name, target)
		}
	})
}
