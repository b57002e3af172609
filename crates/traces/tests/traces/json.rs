//! JSON in the shapes that scrapers, databases and data frames give it.

use serde_json::{Value, json};

use crate::support::*;

const TEXTS: [&str; 4] = ["first words", "RT @ada: first words", "see this", "@ada indeed"];
const HANDLES: [&str; 4] = ["ada", "bob", "cleo", "bob"];

/// A tweet, and then a retweet, a quote and a reply of it.
struct Tweet {
    id: usize,
    user: usize,
    handle: &'static str,
    time: String,
    text: &'static str,
    /// The parent as each of the last three kinds would name it.
    links: [Option<usize>; 3],
}

fn story(shape: impl Fn(Tweet) -> Value) -> Vec<Value> {
    let tweet = |at: usize| Tweet {
        id: 100 + at,
        user: [11, 22, 33, 22][at],
        handle: HANDLES[at],
        time: format!("2023-04-05T06:00:{at}0Z"),
        text: TEXTS[at],
        links: [1, 2, 3].map(|kind| (kind == at).then_some(100)),
    };
    (0..4).map(tweet).map(shape).collect()
}

fn flat(it: Tweet) -> Value {
    let [retweet, quote, reply] = it.links;
    json!({ "ID": it.id, "Username": it.handle, "TimeParsed": it.time, "Text": it.text,
        "RetweetedStatusID": retweet, "QuotedStatusID": quote, "InReplyToStatusID": reply })
}

#[track_caller]
fn assert_story(file: &Value, pairs: &[(&str, &str)], format: &str) {
    for text in [file.to_string(), format!("{file:#}")] {
        let trace = read_with(&text, &mapping(pairs)).unwrap();
        let found = trace.inspection();
        let counts = (found.format, kinds(found), found.users, found.created_parents, found.span_seconds);
        assert_eq!(counts, (format, [1, 1, 1, 1, 0], 3, 0, Some(30.0)), "{file}");
        assert_eq!((found.first_time.as_deref(), trace.warnings()), (Some("2023-04-05T06:00:00Z"), &[][..]), "{file}");
        assert_eq!(texts(&trace), TEXTS, "{file}");
    }
}

#[test]
fn names_are_guessed_in_flat_and_nested_records() {
    let whole = |id: Option<usize>| id.map(|id| json!({ "id": id, "text": "first words", "author": { "id": 11 } }));
    let shapes: [&dyn Fn(Tweet) -> Value; 6] = [
        &flat,
        &|it| {
            json!({ "type": "tweet", "id": it.id, "text": it.text, "createdAt": it.time, "inReplyToId": it.links[2],
                "author": { "type": "user", "userName": it.handle, "createdAt": "2010-01-01T00:00:00Z" },
                "retweeted_tweet": whole(it.links[0]), "quoted_tweet": whole(it.links[1]) })
        },
        &|it| {
            json!({ "_id": { "$oid": "ab" }, "id": { "$numberLong": it.id.to_string() }, "user": it.handle,
                "date": { "$date": it.time }, "body": it.text, "quote_id": it.links[1], "reply_to": it.links[2] })
        },
        &|it| json!({ "id": 1, "timestamp": 1_700_000_000, "_source": flat(it) }),
        &|it| {
            json!({ "post": { "id": it.id, "content": it.text, "quote_id": it.links[1], "parent_id": it.links[2] },
                "meta": { "published_at": it.time }, "account": { "handle": it.handle } })
        },
        &|it| {
            json!({ "rest_id": it.id, "core": { "user_results": { "result": { "rest_id": it.user } } },
                "legacy": { "full_text": it.text, "created_at": it.time, "quoted_status_id_str": it.links[1],
                    "in_reply_to_status_id_str": it.links[2],
                    "retweeted_status_result": it.links[0].map(|id| json!({ "result": { "rest_id": id } })) } })
        },
    ];
    for shape in shapes {
        assert_story(&story(shape).into(), &[], "json");
    }
}

#[test]
fn records_are_found_in_any_envelope() {
    let tweets = story(flat);
    let by_number = |values: Vec<Value>| values.into_iter().enumerate().map(|(at, it)| (at.to_string(), it)).collect();
    let names: Vec<_> = tweets[0].as_object().unwrap().keys().cloned().collect();
    let column = |name: &String| tweets.iter().map(|tweet| tweet[name].clone()).collect::<Vec<_>>();
    let rows: Vec<Vec<_>> = tweets.iter().map(|tweet| names.iter().map(|name| &tweet[name]).collect()).collect();
    let files = [
        json!({ "tweets": tweets, "message": "ok", "timestamp": 1_700_000_000 }),
        json!({ "query": "x", "answer": { "found": tweets }, "includes": { "tweets": [{ "id": 9, "text": "no" }] } }),
        json!([{ "data": tweets[..1] }, { "data": [] , "meta": {} }, { "data": tweets[1..] }]),
        by_number(tweets.clone()),
        names.iter().map(|name| (name, column(name))).collect(),
        names.iter().map(|name| (name, by_number(column(name)))).collect::<Value>(),
        json!({ "columns": names, "index": [0, 1, 2, 3], "data": rows }),
    ];
    for file in files {
        assert_story(&file, &[], "json");
    }
}

#[test]
fn a_list_of_one_users_tweets_belongs_to_that_user() {
    let of = |user: &str| json!({ "username": user, "tweets": [{ "time": 1_600_000_000, "text": "hello" }] });
    let found = inspect(json!([of("ada"), of("bob")]).to_string());
    assert_eq!((found.records, found.users, found.warnings), (2, 2, vec![]));
}

#[test]
fn the_newer_names_of_api_v2_mean_the_same() {
    let page = story(|it| {
        let links = ["reposted", "quoted", "replied_to"].into_iter().zip(it.links).filter(|(_, id)| id.is_some());
        let links: Vec<_> = links.map(|(kind, id)| json!({ "type": kind, "id": id })).collect();
        json!({ "id": it.id, "author_id": it.user, "created_at": it.time, "text": "cut…",
            "note_post": { "text": it.text }, "referenced_posts": links })
    });
    assert_story(&json!({ "data": page }), &[], "api-v2");
}

#[test]
fn names_that_are_borrowed_from_an_api_do_not_make_its_format() {
    let like_v2 = r#"{"id":1,"author_id":2,"created_at":1600000000,"text":"hi","in_reply_to_screen_name":"ada"}"#;
    let like_v1 = r#"{"id":1,"user":{"id":2},"created_at":"Wed Nov 16 14:00:30 +0000 2016","text":"RT @ada: hi"}"#;
    for (file, expected) in [(like_v2, [0, 0, 0, 1, 0]), (like_v1, [0, 1, 0, 0, 0])] {
        let found = inspect(file);
        assert_eq!((found.format, kinds(&found)), ("json", expected));
    }
}

#[test]
fn a_mapping_gives_dotted_paths() {
    let tweets = story(|it| {
        json!({ "nr": it.id, "wer": { "konto": it.handle }, "wann": [it.time], "was": { "roh": it.text }, "text": "no",
            "bezug": { "zitat": it.links[1], "antwort": it.links[2] } })
    });
    let pairs = [
        ("id", "nr"),
        ("user", "wer.konto"),
        ("time", "wann.0"),
        ("text", "Was.Roh"),
        ("quote_of", "bezug.zitat"),
        ("reply_to", "bezug.antwort"),
    ];
    assert_story(&json!(tweets), &pairs, "json");
    assert_story(&json!({ "beiträge": tweets }), &pairs, "json");
    assert_eq!(inspect_with(json!(tweets).to_string(), &pairs).columns["user"], "wer.konto");

    let error = read_with(json!(tweets).to_string(), &mapping(&[("user", "wer.name")])).unwrap_err().to_string();
    assert_says(&error, "`workload.columns.user` is \"wer.name\", which no record has");
    assert_says(&error, "\"wer.konto\"");
}

#[test]
fn a_mapping_applies_to_the_formats_of_the_api_too() {
    assert_eq!(inspect_with(fixture("api-v2.jsonl"), &[("user", "data.id")]).users, 4);
    let found = inspect_with(fixture("api-v1.jsonl"), &[("user", "nobody")]);
    assert_eq!(found.users, 3);
    assert_warns(&found, "`workload.columns.user` is \"nobody\", which no record has");
}

#[test]
fn a_field_that_most_records_lack_is_named_with_its_setting() {
    let found = inspect(r#"[{"id":1,"text":"a","wann":1600000000,"wer":"ada"}]"#);
    assert_eq!(found.format, "json");
    assert_warns(&found, "1 of 1 records have no time: no time column was found; `workload.columns.time` can name one");
    assert_warns(&found, "`workload.columns.user`");
    assert_warns(&inspect(r#"{"id":1,"user":"ada","time":1600000000,"was":"a"}"#), "`workload.columns.text`");

    let found = inspect("user,time,text\nada,1600000000,a\nbob,,\ncleo,,\n");
    assert_warns(
        &found,
        "2 of 3 records have no text: \"text\" was read, and `workload.columns.text` can name another",
    );
    assert_warns(&found, "2 of 3 records have no time");
}

#[test]
fn json_without_tweets_is_refused_with_its_keys() {
    let message = refusal(r#"{"wer":{"konto":"ada"},"was":"hallo"}"#);
    ["\"wer.konto\"", "`workload.columns`"].iter().for_each(|part| assert_says(&message, part));
    let profile = r#"{"id":1,"screen_name":"ada","created_at":"2010-01-01","followers_count":2}"#;
    assert_says(&refusal(profile), "not a tweet");
    assert_says(&refusal("[[1,\"ada\",\"2020-01-01\",\"a b\"],\n[2,\"bob\",\"2020-01-02\",\"c d\"]]"), "no objects");
}

#[test]
fn a_page_past_the_limit_of_a_record_is_read_in_pieces() {
    let padding = "x".repeat(10_000);
    let tweet = |id| format!(r#"{{"id":{id},"user":"u{id}","time":1600000000,"text":"a","pad":"{padding}"}}"#);
    let tweets: Vec<_> = (0..1800).map(tweet).collect();
    let (list, aside) = (tweets.join(","), tweet(5000));
    let found =
        inspect(format!(r#"{{"n":1,"page":{{"found":[{list}],"next":null}},"includes":{{"tweets":[{aside}]}}}}"#));
    assert_eq!((found.records, found.users, found.warnings), (1800, 1800, vec![]));
}

#[test]
fn a_page_that_is_cut_off_gives_its_whole_records() {
    let page = json!({ "tweets": story(flat) });
    for text in [page.to_string(), format!("{page:#}")] {
        let found = inspect(&text[..text.len() - 40]);
        assert_eq!((found.records, found.skipped), (3, 1));
        assert_warns(&found, "is cut off");
    }
}

#[test]
fn objects_that_were_printed_into_cells_are_understood() {
    let found = inspect(
        "id,user,date,content,referenced_tweets\n\
         1,\"{'username': 'ada', 'id': 11, 'seen': 1}\",1600000000,a,\n\
         2,\"{'username': 'ada', 'id': 11, 'seen': 2}\",1600000001,b,\"[{'type': 'quoted', 'id': '1'}]\"\n\
         3,bob,1600000002,c,[<ReferencedTweet id=1 type='replied_to'>]\n",
    );
    assert_eq!((kinds(&found), found.users, found.created_parents), ([1, 0, 1, 1, 0], 2, 0));
}

#[test]
fn a_list_of_addressees_that_starts_with_the_author_is_no_reply() {
    let tweet = |id: u32, thread: u32| {
        json!({ "id": id, "conversation_id": thread, "created_at": 1_600_000_000, "user_id": 11, "tweet": "hi @bob",
            "reply_to": [{ "user_id": "11", "username": "ada" }, { "user_id": "22", "username": "bob" }] })
    };
    let found = inspect(json!([tweet(1, 1), tweet(2, 1)]).to_string());
    assert_eq!((found.format, kinds(&found), found.created_parents), ("json", [1, 0, 0, 1, 0], 0));
}
