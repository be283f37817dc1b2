package usertext

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"strings"
)

// Certificates gives the certificates of a file as tidy PEM, and nothing else that the file holds, such as a key.
// It takes PEM with any indentation and line ends, and the binary form that Windows exports as .cer.
func Certificates(saved []byte) ([]byte, error) {
	found, err := x509.ParseCertificates(saved)
	if err != nil {
		if found, err = certificatesInText(saved); err != nil {
			return nil, err
		}
	}
	if len(found) == 0 {
		return nil, errors.New(`it holds no certificate: give a PEM file with a line "-----BEGIN CERTIFICATE-----"`)
	}
	var tidy []byte
	for _, certificate := range found {
		tidy = append(tidy, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})...)
	}
	return tidy, nil
}

// certificatesInText passes over a damaged certificate beside good ones, as a system's list may hold one that Go refuses.
func certificatesInText(saved []byte) (found []*x509.Certificate, err error) {
	text, err := Decode(saved)
	if err != nil {
		return nil, err
	}
	blocks := strings.Split(string(text), "-----BEGIN CERTIFICATE-----")[1:]
	for _, block := range blocks {
		body, _, _ := strings.Cut(block, "-----END")
		binary, _ := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(body), ""))
		if certificate, err := x509.ParseCertificate(binary); err == nil {
			found = append(found, certificate)
		}
	}
	if len(found) == 0 && len(blocks) > 0 {
		return nil, errors.New("its certificate is damaged or cut short: copy it again")
	}
	return found, nil
}
