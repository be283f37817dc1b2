package pack

import (
	"io/fs"
	"path"
	"strings"
	"unicode"
)

// MaxPathLength bounds a file's path, in bytes.
const MaxPathLength = 512

// The media types that callers tell apart.
const (
	Script     = "text/javascript; charset=utf-8"
	Stylesheet = "text/css; charset=utf-8"
	HTML       = "text/html; charset=utf-8"
	JSON       = "application/json"
	Unknown    = "application/octet-stream"
)

// ValidPath reports whether name can be a file's path beneath a pilet's folder.
func ValidPath(name string) bool {
	return fs.ValidPath(name) && name != "." && len(name) <= MaxPathLength &&
		!strings.ContainsFunc(name, func(r rune) bool { return r == '\\' || unicode.IsControl(r) })
}

// MediaType goes by the extension alone. The host's own table may be missing, or wrong.
func MediaType(name string) string {
	switch extension := strings.ToLower(strings.TrimPrefix(path.Ext(name), ".")); extension {
	case "js", "mjs", "cjs":
		return Script
	case "css":
		return Stylesheet
	case "html", "htm":
		return HTML
	case "txt", "md":
		return "text/plain; charset=utf-8"
	case "csv", "vtt":
		return "text/" + extension + "; charset=utf-8"
	case "json", "map":
		return JSON
	case "webmanifest":
		return "application/manifest+json"
	case "wasm", "pdf", "xml", "zip":
		return "application/" + extension
	case "svg":
		return "image/svg+xml"
	case "jpg", "jpeg":
		return "image/jpeg"
	case "png", "apng", "gif", "webp", "avif", "bmp":
		return "image/" + extension
	case "ico":
		return "image/x-icon"
	case "woff", "woff2", "ttf", "otf":
		return "font/" + extension
	case "eot":
		return "application/vnd.ms-fontobject"
	case "mp4", "webm":
		return "video/" + extension
	case "ogv":
		return "video/ogg"
	case "mp3":
		return "audio/mpeg"
	case "m4a":
		return "audio/mp4"
	case "ogg", "oga", "opus":
		return "audio/ogg"
	case "wav", "flac", "aac":
		return "audio/" + extension
	case "gltf":
		return "model/gltf+json"
	case "glb":
		return "model/gltf-binary"
	}
	return Unknown
}

// IsAsset reports whether name ends like a file that a web app loads, and so is no route and no ordinary word.
func IsAsset(name string) bool {
	// These have no media type that matters: .NET's assemblies and data, translations, models and animations.
	const untyped = ".dll.pdb.dat.blat.webcil.bin.data.yaml.yml.ftl.po.mo.properties.glsl.frag.vert.hdr.ktx2.riv.lottie.mov.geojson.topojson."
	extension := strings.ToLower(path.Ext(name))
	return MediaType(name) != Unknown || len(extension) > 1 && strings.Contains(untyped, extension+".")
}

func compresses(name string) bool {
	kind := MediaType(name)
	return strings.HasPrefix(kind, "text/") || strings.HasSuffix(kind, "json") || strings.HasSuffix(kind, "xml") ||
		strings.HasSuffix(kind, "wasm") || strings.HasSuffix(kind, "tf") || strings.HasSuffix(kind, "bmp") ||
		strings.HasSuffix(name, ".dll")
}

// Limits bound one version of a pilet.
type Limits struct {
	// Bytes is the sum of its files' sizes.
	Bytes int64
	Files int
}
