// Package mediatype guesses a file's media type from its name. It may read the system's list of types.
package mediatype

import (
	"mime"
	"path"
	"strings"
)

// known is what a browser needs to play or show a file. Go's own list calls .webm audio and lacks many of these,
// and a system's list differs from one machine to the next, if there is one.
const known = `
.webm video/webm
.mp4 video/mp4
.m4v video/mp4
.mov video/quicktime
.mkv video/x-matroska
.ogv video/ogg
.mpg video/mpeg
.mpeg video/mpeg
.m4s video/iso.segment
.m3u8 application/vnd.apple.mpegurl
.mpd application/dash+xml
.weba audio/webm
.mp3 audio/mpeg
.m4a audio/mp4
.aac audio/aac
.oga audio/ogg
.ogg audio/ogg
.opus audio/ogg
.flac audio/flac
.wav audio/wav
.vtt text/vtt; charset=utf-8
.heic image/heic
.woff font/woff
.woff2 font/woff2
.ttf font/ttf
.otf font/otf
.glb model/gltf-binary
.gltf model/gltf+json
.webmanifest application/manifest+json
.geojson application/geo+json
.jsonld application/ld+json
.nq application/n-quads
.md text/markdown; charset=utf-8
.ics text/calendar; charset=utf-8
`

// OfName is empty for an ending that is not known.
func OfName(name string) string {
	ending := strings.ToLower(path.Ext(name))
	if _, rest, found := strings.Cut(known, "\n"+ending+" "); found {
		mediaType, _, _ := strings.Cut(rest, "\n")
		return mediaType
	}
	return mime.TypeByExtension(ending)
}
