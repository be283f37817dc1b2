package upstream

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"io"
	"net/url"
	"slices"
	"strings"
	"testing"

	"webdm/agent/internal/services/feed/pack"
)

func section(text string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
}

func TestScanFindsWhatBundlersWrite(t *testing.T) {
	for _, example := range []struct{ name, code, want string }{
		{"index.js", `_context["import"]("./lazy-R6.js"); styles=['index.css']; i.p+"849b.png"`, "849b.png index.css lazy-R6.js"},
		{"index.js", "// it's\nfetch(`data/my%20list.json?v=${v}`)", "data/my list.json"},
		{"index.js", `"https://cdn.example/a.js" "//cdn/a.js" "/a.js" "../a.js" ".js" "e.target" "1.2.3" "data:a.png"`, ""},
		{"index.js", `css=".a{background:url(\"in.png\")}"`, "in.png"},
		{"parts/a.js", `import("./b.js")`, "b.js parts/b.js"},
		{"css/a.css", `@import 'b.css'; a{src:URL( ../f.woff2#iefix )}`, "css/b.css f.woff2"},
		{"logo.svg", `"a.js"`, ""},
		{"index.js", `w.u=e=>({199:"a7",770:"87"}[e]+".js"),w.miniCssF=e=>e+".c0.css"`, "199.c0.css 770.c0.css 87.js a7.js"},
		{"index.js", `t.u=function(e){return"js/"+({5:"shop"}[e]||e)+"."+{5:"aa",6:"bb"}[e]+".js"},t.miniCssF=e=>{}`, "js/6.bb.js js/shop.aa.js"},
		{"index.js", `t.u = (id) => { return "" + id + ".js"; }; t.e(12).then(); t.e("src_b_js"); t.e(n)`, "12.js src_b_js.js"},
		{"index.js", `t.u=e=>(4===e?"shop":e)+".js",t.e(9)`, "9.js shop.js"},
		{"index.js", strings.Repeat(" ", window-4) + `"across.js"` + strings.Repeat(" ", window) + `"last.js"`, "across.js last.js"},
	} {
		got, err := new(scanner).scan(example.name, section(example.code))
		if err != nil || strings.Join(got, " ") != example.want {
			t.Errorf("%.100s gives %q (%v), want %s", strings.TrimSpace(example.code), got, err, example.want)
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
	f.Add(`w.u=e=>(({1:"a"}[e]||e)+(2===e?"b":"c")+".js"),w.e(2),"./a.css",url(b.png)`)
	f.Fuzz(func(t *testing.T, code string) {
		guesses, err := new(scanner).scan("parts/a.js", section(code))
		if err != nil || slices.ContainsFunc(guesses, func(name string) bool { return !pack.ValidPath(name) }) {
			t.Fatalf("guesses = %q (%v)", guesses, err)
		}
	})
}

func FuzzFeed(f *testing.F) {
	f.Add(`{"items": [{"name": "a", "link": "a/b%2Fc/index?x", "integrity": "sha256-AA", "dependencies": {"b": "../b.js", "c": "//cdn/c"}}]}`)
	f.Fuzz(func(t *testing.T, document string) {
		items, _ := parseFeed([]byte(document), &url.URL{Scheme: "http", Host: "feed.example"})
		for _, item := range items {
			_ = item.verify(section(""))
			job := &copier{Copied: Copied{Copy: Copy{Folders: map[string]string{}}}}
			if item.link != nil {
				if job.Folders[""] = folderOf(item.link).String(); !IsWeb(item.link) || !pack.ValidPath(scriptName(item.link)) {
					t.Fatalf("the link is %s", item.link)
				}
			}
			for _, target := range item.dependencies {
				if !IsWeb(target) || !pack.ValidPath(job.place(target)) {
					t.Fatalf("%s goes to %q", target, job.place(target))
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
