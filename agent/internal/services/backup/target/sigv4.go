package target

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// signer signs requests to S3 with AWS Signature Version 4.
type signer struct{ accessKey, secretKey, region string }

// sign expects the path from escapePath, and a query that is sorted and escaped the same way.
func (s signer) sign(request *http.Request, body []byte, now time.Time) {
	const algorithm, signedHeaders = "AWS4-HMAC-SHA256", "host;x-amz-content-sha256;x-amz-date"
	stamp, bodyHash := now.UTC().Format("20060102T150405Z"), fmt.Sprintf("%x", sha256.Sum256(body))
	request.Header.Set("X-Amz-Date", stamp)
	request.Header.Set("X-Amz-Content-Sha256", bodyHash)
	canonical := strings.Join([]string{
		request.Method, request.URL.EscapedPath(), request.URL.RawQuery,
		"host:" + request.URL.Host, "x-amz-content-sha256:" + bodyHash, "x-amz-date:" + stamp, "", signedHeaders, bodyHash,
	}, "\n")
	steps := []string{stamp[:8], s.region, "s3", "aws4_request"}
	scope := strings.Join(steps, "/")
	signature := []byte("AWS4" + s.secretKey)
	for _, text := range append(steps, fmt.Sprintf("%s\n%s\n%s\n%x", algorithm, stamp, scope, sha256.Sum256([]byte(canonical)))) {
		mac := hmac.New(sha256.New, signature)
		mac.Write([]byte(text))
		signature = mac.Sum(nil)
	}
	request.Header.Set("Authorization", fmt.Sprintf("%s Credential=%s/%s, SignedHeaders=%s, Signature=%x", algorithm, s.accessKey, scope, signedHeaders, signature))
}

// escapePath escapes all but letters, digits, "-._~" and the slashes, which is more than net/url does in a path.
func escapePath(path string) string {
	return strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape(path))
}
