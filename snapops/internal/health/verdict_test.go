package health

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
)

var (
	ok200 = page(80, 200)
	web   = runs("web", ok200)
	mute  = runs("web")
	site  = of(web)
)

func reports(status string, from, until time.Duration) func(*Observation) {
	return func(o *Observation) {
		if o.At >= from && o.At < until {
			o.Report = engine.Report{Status: status, Message: "the database"}
		}
	}
}

func writesUntil(end time.Duration) func(*Observation) {
	return func(o *Observation) { o.Written = time.Unix(1, 0).Add(min(o.At, end).Truncate(s)) }
}

func urlAnswers(status int) func(*Observation) {
	return func(o *Observation) { o.URL = &Check{URL: "/health", Status: status} }
}

func TestBadRevisionsFailInTime(t *testing.T) {
	const ready = 5 * time.Minute
	two := of(web, runs("api", page(81, 200)))
	for name, c := range map[string]struct {
		old, new     revision
		from, within time.Duration
		reason       string
	}{
		"exits at once":                       {site, of(givenUp("web")), 0, s, "web keeps crashing"},
		"exits with 0":                        {of(runs("work")), of(finished("work", 0)), 0, s, "work has exited"},
		"is restarted after a 0":              {site, of(loops("web", s, s, true)), 0, 15 * s, "web keeps crashing"},
		"crashes every 2 s":                   {site, of(loops("web", 2*s, tick/4, false)), 0, 15 * s, "web keeps crashing"},
		"crashes with a delay":                {site, of(loops("web", 0, 5*s, false)), 0, 20 * s, "web keeps crashing"},
		"dies after 15 s":                     {site, of(loops("web", 15*s, tick/4, false, ok200)), 15 * s, time.Minute, "web keeps crashing"},
		"dies every 10 minutes":               {site, of(loops("web", 10*time.Minute, s, false, ok200)), 0, 31 * time.Minute, "web keeps crashing"},
		"quits on probation":                  {site, of(web.then(time.Minute, finished("web", time.Minute))), time.Minute, 75 * s, "web has exited"},
		"answers 500":                         {site, of(runs("web", page(80, 500))), 10 * s, 25 * s, "port 80 answers 500 where it answered 200"},
		"answers 500 elsewhere":               {site, of(runs("web", page(90, 500))), 10 * s, 25 * s, "port 90 answers 500"},
		"answers 500 on one of two":           {two, of(web, runs("api", page(81, 500))), 10 * s, 25 * s, "port 81 answers 500"},
		"answers 500 later":                   {site, of(web.then(time.Minute, runs("web", page(80, 500)))), 110 * s, 125 * s, "answers 500"},
		"answers 503 for ever":                {site, of(runs("web", page(80, 503))), ready, ready + s, "after 5m0s, port 80 answers 503"},
		"has lost its page":                   {site, of(runs("web", page(80, 404))), ready, ready + s, "answers 404"},
		"hangs":                               {site, of(runs("web", page(80, 0))), ready, ready + s, "gives no answer"},
		"listens on nothing":                  {site, of(mute), ready, ready + s, "nothing answers http on port 80"},
		"one of two is silent":                {two, of(web, runs("api")), ready, ready + s, "port 81"},
		"speaks no HTTP":                      {site, of(runs("web", Answer{Port: 80, Protocol: "tcp"})), ready, ready + s, "nothing answers http"},
		"is never started":                    {site, of(unstarted("web")), ready, ready + s, "has not started"},
		"renames and crashes":                 {site, of(givenUp("server")), 0, s, "server keeps crashing"},
		"renames and is silent":               {site, of(runs("server")), ready, ready + s, "nothing answers"},
		"adds a crashing service":             {site, of(web, givenUp("extra")), 0, 11 * s, "extra keeps crashing"},
		"crashes beside a worker":             {of(web, runs("work")), of(givenUp("web"), runs("work")), 0, 11 * s, "web keeps crashing"},
		"migrates for ever":                   {site, of(givenUp("web"), runs("migrate")), ready, ready + s, "web keeps crashing"},
		"breaks its timer's job":              {of(finished("job", s).by(engine.ByTimer)), of(unstarted("job").then(time.Minute, givenUp("job")).by(engine.ByTimer)), time.Minute, 75 * s, "job"},
		"exits with 0 once, and then crashes": {site, of(polls("web", 40*s, ok200).then(80*s, loops("web", 40*s, 0, false, ok200))), 80 * s, 3 * time.Minute, "web keeps crashing"},
		"forks and crashes":                   {site, of(loops("web", 3*s, tick, false).forking()), 0, 20 * s, "web keeps crashing"},
		"answers 500 after its setup":         {site, of(runs("web", page(80, 500)), runs("setup").then(4*s, stopped("setup"))), 10 * s, 30 * s, "answers 500"},
		"follows one that restarted itself":   {of(polls("web", time.Hour, ok200).shifted(time.Hour)), of(runs("web", page(80, 500))), 10 * s, 25 * s, "answers 500"},
		"reports an error":                    {site, site.with(reports(engine.ReportError, 0, time.Hour)), 0, s, `"error" (the database)`},
		"stays blocked":                       {site, site.with(reports(engine.ReportBlocked, 0, time.Hour)), ready, ready + s, `"blocked"`},
		"fails its health URL":                {site.with(urlAnswers(200)), site.with(urlAnswers(500)), 10 * s, 25 * s, "/health answers 500"},
	} {
		verdict, at, _ := try(c.old.note(), alone(c.new), time.Hour)
		if verdict.Outcome != Failed || at < c.from || at > c.within || !strings.Contains(verdict.Reason, c.reason) {
			t.Errorf("one that %s: %+v after %s, want %q between %s and %s", name, verdict, at, c.reason, c.from, c.within)
		}
	}
}

func TestGoodRevisionsAreKept(t *testing.T) {
	const migration = 100 * s
	poller := of(loops("poll", s, 5*s, true))
	socket := of(runs("web", ok200).by(engine.BySocket))
	unseen := func(o *Observation) { o.PortsSeen, o.Answers = false, nil }
	for name, c := range map[string]struct {
		old, new revision
		passes   time.Duration
	}{
		"is the same":                    {site, site, 10 * s},
		"moves its page":                 {site, of(runs("web", page(90, 200))), 10 * s},
		"moves to HTTPS":                 {site, of(runs("web", Answer{Port: 443, Protocol: "https", Status: 200})), 10 * s},
		"asks for a login":               {site, of(runs("web", page(80, 401))), 10 * s},
		"drops a service":                {of(web, runs("api", page(81, 200))), site, 10 * s},
		"drops one of its ports":         {of(runs("web", ok200, page(9100, 200))), site, 10 * s},
		"renames its service":            {site, of(runs("server", ok200)), 10 * s},
		"starts slowly":                  {site, of(mute.then(4*time.Minute, web)), 250 * s},
		"warms up behind a 503":          {site, of(runs("web", page(80, 503)).then(time.Minute, web)), 70 * s},
		"answers 500 while it migrates":  {site, of(runs("web", page(80, 500)).then(migration, web)).with(writesUntil(migration)), 110 * s},
		"restarts once":                  {site, of(loops("web", s, s, false).thenRecovers(2*s, ok200)), 12 * s},
		"stumbles three times":           {site, of(loops("web", s, s, false).thenRecovers(8*s, ok200)), 28 * s},
		"crashes until a migration ends": {site, of(loops("web", 0, 2*s, false).thenRecovers(migration, ok200), runs("migrate").then(migration, finished("migrate", migration))), 120 * s},
		"waits for its worker's writes":  {of(web, runs("work")), of(givenUp("web").thenAnew(migration+5*s, web), runs("work")).with(writesUntil(migration)), 115 * s},
		"waits for its database":         {of(web, runs("db", Answer{Port: 5432, Protocol: "tcp"})), of(loops("web", 0, 2*s, false).thenRecovers(time.Minute, ok200), runs("db").then(58*s, runs("db", Answer{Port: 5432, Protocol: "tcp"}))), 80 * s},
		"says that it waits":             {site, of(loops("web", 0, 2*s, false).thenRecovers(time.Minute, ok200)).with(reports(engine.ReportWaiting, 0, time.Minute)), 80 * s},
		"goes idle behind a socket":      {socket, of(unstarted("web").by(engine.BySocket)), 10 * s},
		"becomes socket-activated":       {site, of(unstarted("web").by(engine.BySocket)), 10 * s},
		"waits for its timer":            {of(runs("job").by(engine.ByTimer)), of(unstarted("job").by(engine.ByTimer)), 10 * s},
		"has one job fail":               {of(finished("job", s).by(engine.ByTimer)), of(fixed("job", engine.ServiceState{State: engine.StateFailed, Run: 1, Quit: true}).by(engine.ByTimer)), 10 * s},
		"finishes as it did":             {of(finished("setup", s)), of(runs("setup").then(s, finished("setup", s))), 10 * s},
		"polls as it did":                {poller, poller, 10 * s},
		"polls with no pause":            {of(polls("poll", 4*s)), of(polls("poll", 4*s)), 10 * s},
		"was noted in its first round":   {of(polls("poll", 3*time.Minute)), of(polls("poll", 3*time.Minute)), 10 * s},
		"is seldom seen to end a round":  {of(loops("poll", 4*s, s, true)), of(loops("poll", 4*s, s, true).then(20*s, loops("poll", 5*s, 0, true))), 10 * s},
		"has one bad round":              {of(polls("poll", 20*s)), of(polls("poll", 20*s).crashesOnce(9)), 10 * s},
		"is renamed and stopped":         {of(web, runs("db")), of(web.then(4*s, givenUp("web")), runs("store").then(3*s, stopped("store"))), 10 * s},
		"crashes as it did":              {of(givenUp("web")), of(givenUp("web")), 10 * s},
		"loops as it did":                {of(loops("web", 15*s, s, false, ok200)), of(loops("web", 15*s, s, false, ok200)), 10 * s},
		"renames what was broken":        {of(givenUp("web")), of(givenUp("server")), 10 * s},
		"answers 500 as it did":          {of(runs("web", page(80, 500))), of(runs("web", page(80, 500))), 10 * s},
		"answers 404 as it did":          {of(runs("web", page(80, 404))), of(runs("web", page(80, 404))), 10 * s},
		"reports what it did":            {site.with(reports(engine.ReportError, 0, time.Hour)), site.with(reports(engine.ReportError, 0, time.Hour)), 10 * s},
		"has ports that cannot be seen":  {site, site.with(unseen), 10 * s},
		"is judged by its health URL":    {site.with(urlAnswers(200)), of(runs("web", page(80, 500))).with(urlAnswers(204)), 10 * s},
		"is stopped by its owner":        {site, of(web.then(3*s, stopped("web"))), 10 * s},
		"loses what its owner stops":     {of(web, runs("db")), of(web.then(30*s, givenUp("web")), runs("db").then(29*s, stopped("db"))), 10 * s},
		"is restarted by its owner":      {site, of(web.thenAnew(20*s, web).thenAnew(22*s, web).thenAnew(24*s, web).thenAnew(26*s, mute.then(2*time.Minute, web))), 10 * s},
		"has a short outage":             {site, of(web.then(time.Minute, runs("web", page(80, 500))).then(90*s, web)), 10 * s},
	} {
		verdict, at, passedAt := try(c.old.note(), alone(c.new), 20*time.Minute)
		if verdict.Outcome == Failed || passedAt < c.passes || passedAt > c.passes+2*s {
			t.Errorf("one that %s: passed after %s, want %s; %+v after %s", name, passedAt, c.passes, verdict, at)
		}
	}
}

func TestARebootOnProbationIsNoFailure(t *testing.T) {
	booting := of(unstarted("web").thenAnew(40*s, loops("web", 0, 3*s, false).thenRecovers(30*s, ok200)))
	trial := NewTrial(Terms{Note: site.note(), Limits: limits, Probation: true, Running: []string{"web"}})
	var verdict Verdict
	for at := time.Duration(0); at < 10*time.Minute; at += tick {
		verdict = trial.Add(alone(booting)(at))
	}
	if verdict.Outcome != Healthy {
		t.Errorf("the verdict is %+v", verdict)
	}
}

func TestAServiceThatGaveUpDuringAMigrationIsStartedAgain(t *testing.T) {
	migrating := of(givenUp("web"), runs("migrate").then(5*s, finished("migrate", 5*s)))
	var scenes []Scene
	for at := time.Duration(0); at <= 5*s+tick/2; at += tick {
		scenes = append(scenes, alone(migrating)(at))
	}
	if verdict := Judge(Terms{Note: site.note(), Limits: limits}, scenes); verdict.Outcome != NotYet || !slices.Equal(verdict.Retry, []Unit{{Service: "web"}}) {
		t.Errorf("when the migration ends, the verdict is %+v", verdict)
	}
	if verdict, at, _ := try(site.note(), alone(migrating), time.Hour); verdict.Outcome != Failed || at > 20*s {
		t.Errorf("when the start does not help: %+v after %s", verdict, at)
	}
}

func TestAProviderAnswersForThoseThatPlugIntoIt(t *testing.T) {
	for name, c := range map[string]struct {
		before, after revision
		revision      string
		want          Outcome
	}{
		"crashes":                {site, of(loops("web", s, s, false)), "old", Failed},
		"gives up":               {site, of(givenUp("web")), "old", Failed},
		"comes back on a start":  {site, of(givenUp("web").thenAnew(s, web)), "old", Healthy},
		"was broken":             {of(givenUp("web")), of(givenUp("web")), "old", Healthy},
		"is stopped":             {site, of(stopped("web")), "old", Healthy},
		"has changed for itself": {site, of(givenUp("web")), "other", Healthy},
	} {
		note := of().note()
		note.Dependents = map[string]Note{"kiosk": c.before.note()}
		verdict, _, _ := try(note, func(at time.Duration) Scene {
			return Scene{Own: of().observe("new", at), Dependents: map[string]Observation{"kiosk": c.after.observe(c.revision, at)}}
		}, 10*time.Minute)
		if verdict.Outcome != c.want || c.want == Failed && (verdict.Culprit != Unit{"kiosk", "web"} || !strings.Contains(verdict.Reason, "kiosk")) {
			t.Errorf("a user that %s: %+v", name, verdict)
		}
	}
}

func randomBehaviour(random *rand.Rand, name string, port int) behaviour {
	length := func() time.Duration { return time.Duration(random.IntN(40)) * s / 2 }
	one := func() behaviour {
		return []behaviour{
			runs(name, page(port, 200)), runs(name, page(port, 200)), runs(name), runs(name, page(port, []int{0, 404, 500, 503}[random.IntN(4)])),
			loops(name, length(), length()+tick, random.IntN(4) == 0, page(port, 200)), givenUp(name), finished(name, s), unstarted(name),
		}[random.IntN(8)]
	}
	b := one()
	for at := length(); random.IntN(2) == 0; at += 5 * length() {
		b = b.then(at, one())
	}
	return b
}

// Whatever a revision does, the verdict comes, is the same each time, and is Healthy only for one that serves.
func TestTheVerdictAlwaysComesAndIsFair(t *testing.T) {
	random, outcomes := rand.New(rand.NewPCG(1, 2)), map[Outcome]int{}
	terms := Terms{Note: of(web, givenUp("broken")).note(), Limits: Limits{Settle: 10 * s, Ready: time.Minute}}
	for round := range 2000 {
		judged := randomBehaviour(random, "web", 80)
		r := of(judged, randomBehaviour(random, "broken", 81))
		var scenes []Scene
		trial, verdict, at := NewTrial(terms), Verdict{}, time.Duration(0)
		for ; verdict.Outcome == NotYet; at += tick {
			if at > 10*time.Minute {
				t.Fatalf("round %d has no verdict: %+v", round, verdict)
			}
			scenes = append(scenes, alone(r)(at))
			verdict = trial.Add(scenes[len(scenes)-1])
		}
		outcomes[verdict.Outcome]++
		last := scenes[len(scenes)-1].Own
		serves := last.Services[0].running() && slices.ContainsFunc(last.Answers, func(a Answer) bool { return a.Port == 80 && a.Status == 200 })
		switch {
		case verdict.Outcome == Healthy && (at < terms.Limits.Settle || !serves && !slices.ContainsFunc(last.Answers, func(a Answer) bool { return a.Status == 200 })):
			t.Fatalf("round %d is healthy after %s with %+v", round, at, last)
		case verdict.Outcome == Failed && (verdict.Reason == "" || verdict.Culprit.Service == "broken" && serves):
			t.Fatalf("round %d fails as %+v", round, verdict)
		case !reflect.DeepEqual(Judge(terms, scenes), verdict):
			t.Fatalf("round %d gives another verdict when it is replayed", round)
		case verdict.Outcome == Failed && trial.Add(alone(site)(at+time.Hour)).Outcome != Failed:
			t.Fatalf("round %d takes its failure back", round)
		}
	}
	if outcomes[Healthy] < 100 || outcomes[Failed] < 100 {
		t.Errorf("the cases are one-sided: %v", outcomes)
	}
}

// What was broken before, and what cannot be seen, never fails a revision that is otherwise as it was.
func TestNothingButTheNoteCounts(t *testing.T) {
	random, note := rand.New(rand.NewPCG(3, 4)), of(web, givenUp("broken")).note()
	for round := range 200 {
		r := of(web, randomBehaviour(random, "broken", 81)).with(func(o *Observation) {
			switch random.IntN(200) {
			case 0:
				*o = Observation{At: o.At, Revision: o.Revision, Blind: true}
			case 1, 2, 3:
				o.PortsSeen, o.Answers = false, nil
			}
		})
		if verdict, at, passedAt := try(note, alone(r), 7*time.Minute); verdict.Outcome == Failed || passedAt == 0 {
			t.Fatalf("round %d: %+v after %s", round, verdict, at)
		}
	}
}

func TestEverydayHealth(t *testing.T) {
	for name, c := range map[string]struct {
		snap  revision
		after time.Duration
		want  string
	}{
		"serves":                  {site, time.Minute, "ok"},
		"has no services":         {of(), time.Minute, "ok"},
		"has finished":            {of(finished("setup", s)), time.Minute, "ok"},
		"waits for its timer":     {of(unstarted("job").by(engine.ByTimer)), time.Minute, "ok"},
		"polls":                   {of(loops("poll", s, 5*s, true)), time.Minute + s/2, "ok"},
		"polls with no pause":     {of(polls("poll", 4*s)), time.Minute, "ok"},
		"is stopped":              {of(web.then(s, stopped("web"))), time.Hour, "unknown: its services are stopped"},
		"cannot be seen":          {site.with(func(o *Observation) { o.Blind = true }), s, "unknown"},
		"has given up":            {of(givenUp("web")), s, "failing: the service web has failed"},
		"runs in a crash loop":    {of(loops("web", 15*s, s, false, ok200)), 62 * s, "failing: the service web keeps crashing"},
		"has just crashed":        {of(loops("web", time.Minute, s, false, ok200)), 63 * s, "starting"},
		"has got over a loop":     {of(loops("web", s, s, false).thenRecovers(20*s, ok200)), time.Minute, "ok"},
		"answers 500":             {of(runs("web", page(80, 500))), time.Minute, "failing: port 80 answers 500"},
		"warms up":                {of(runs("web", page(80, 503))), time.Minute, "starting"},
		"never gets warm":         {of(runs("web", page(80, 503))), 6 * time.Minute, "failing"},
		"has hung":                {of(web.then(10*time.Minute, runs("web", page(80, 0)))), 11 * time.Minute, "failing: port 80 is open but gives no answer"},
		"is slow after a restart": {of(web.thenAnew(10*time.Minute, mute)), 11 * time.Minute, "starting: nothing answers"},
		"has quit serving":        {of(web.then(time.Minute, finished("web", time.Minute))), 2 * time.Minute, "failing: the service web has exited"},
		"says that it is blocked": {site.with(reports(engine.ReportBlocked, 0, time.Hour)), s, "failing: it reports"},
		"fails its health URL":    {site.with(urlAnswers(404)), time.Minute, "failing: its health URL /health answers 404"},
	} {
		if got := c.snap.track(c.after).Status(); !strings.HasPrefix(got.State+": "+got.Reason, c.want) {
			t.Errorf("a snap that %s is %+v, want %s", name, got, c.want)
		}
	}
}
