package site

import (
	"fmt"
	"html"
	"net/http"
	"net/url"

	"webdm/agent/internal/services/pinning/drive"
)

const listingHead = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Index of %[1]s</title>
<style>:root{color-scheme:light dark}body{font:1rem/2 system-ui;max-width:50rem;margin:auto;padding:1rem;overflow-wrap:anywhere}
table{width:100%%}th{text-align:left}tr>*+*{text-align:right;white-space:nowrap;padding-left:1rem}</style>
<main>
<h1>Index of <bdi>%[1]s</bdi></h1>
<table>
<tr><th>Name<th>Bytes<th>Changed
`

func serveListing(w http.ResponseWriter, folder string, children []drive.Child) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	page := &lateHeader{ResponseWriter: w, status: http.StatusOK}
	_, err := fmt.Fprintf(page, listingHead, html.EscapeString(folder))
	if folder != "/" {
		children = append([]drive.Child{{Name: "..", File: drive.File{Folder: true}}}, children...)
	}
	for _, child := range children {
		if err != nil {
			return
		}
		link, text, facts := "./"+url.PathEscape(child.Name), child.Name, "<td><td>"
		if child.Folder {
			link, text = link+"/", text+"/"
		} else {
			facts = fmt.Sprintf("<td>%d<td>%s", child.Size, child.Modified().UTC().Format("2006-01-02"))
		}
		_, err = fmt.Fprintf(page, "<tr><td><a href=\"%s\"><bdi>%s</bdi></a>%s\n", html.EscapeString(link), html.EscapeString(text), facts)
	}
	_, _ = fmt.Fprint(page, "</table>\n</main>\n")
}
