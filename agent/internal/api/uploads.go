package api

import "time"

const (
	// UploadHeader names finished uploads, with commas, that stand in for a request's body.
	UploadHeader = "Webdm-Upload"
	// UploadCRCHeader gives the CRC-32 of the bytes that an upload has so far, in decimal.
	UploadCRCHeader = "Webdm-Upload-Crc32"
)

// Upload is a file that is on its way, or has arrived and has not been used yet.
type Upload struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	Size int64  `json:"size"`
	// Offset is how many bytes have arrived.
	Offset int64  `json:"offset"`
	By     string `json:"by"`
	// Mine is set if the caller began it, and so can go on with it.
	Mine    bool      `json:"mine"`
	Expires time.Time `json:"expires"`
}
