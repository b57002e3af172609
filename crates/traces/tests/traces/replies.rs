//! Replies that name whom they answer, and not which tweet.

use riftbench_traces::{Options, Parent};
use serde_json::{Value, json};

use crate::support::*;

/// Bob answers Ada's tweet, which is in the file.
#[track_caller]
fn assert_answers_ada(file: &str) {
    let trace = read(file);
    let found = trace.inspection();
    assert_eq!((kinds(found), found.created_parents), ([1, 0, 0, 1, 0], 0), "{file}");
    assert_eq!(trace.events()[1].parent(), Parent::Event(0), "{file}");
}

fn table(column: &str, cell: &str) -> String {
    format!("id,user_id,username,time,text,{column}\n1,11,ada,1,tea?,\n2,22,bob,2,yes,\"{cell}\"\n")
}

fn lines(key: &str, value: Value) -> String {
    let first = json!({ "id": 1, "user": { "id": 11, "username": "ada" }, "time": 1, "text": "tea?" });
    let second = json!({ "id": 2, "user": { "id": 22, "username": "bob" }, "time": 2, "text": "yes", key: value });
    format!("{first}\n{second}\n")
}

#[test]
fn each_exporters_name_for_the_answered_user_gives_a_reply() {
    let by_handle = "to To to_user to_user_name to_username in_reply_to_screen_name reply_to_screen_name replyToSN \
                     inReplyToUser inReplyToUsername reply_to_users replied_to_username reply_to in_reply_to \
                     replying_to";
    let by_id = "to_user_id to_userid in_reply_to_user_id reply_to_user_id replied_to_user_id in_reply_to_account_id";
    for (names, user) in [(by_handle, "ada"), (by_id, "11")] {
        for name in names.split(' ') {
            assert_answers_ada(&table(name, user));
            assert_answers_ada(&lines(name, user.into()));
        }
    }
}

#[test]
fn the_answered_user_may_be_spelt_in_any_way() {
    let printed = ["['ada', 'cleo']", "[{'screen_name': 'ada', 'user_id': '11'}, {'user_id': '33'}]"];
    for name in ["to", "inReplyToUser", "reply_to"] {
        for cell in
            ["@Ada", "@ada @cleo", "Replying to @ada and @cleo", "https://twitter.com/ada"].iter().chain(&printed)
        {
            assert_answers_ada(&table(name, cell));
        }
        for value in [json!(["@ada", "@cleo"]), json!({ "screen_name": "ada" }), json!([{ "id": 11 }])] {
            assert_answers_ada(&lines(name, value));
        }
    }
    assert_answers_ada(&table("to_user_id", "11.0"));
}

#[test]
fn a_tweet_and_a_user_may_have_the_same_id() {
    let trace = read("id,user_id,text,parent_id\n7,1,a,\n8,7,b,\n9,2,c,7\n");
    assert_eq!((trace.events()[2].parent(), trace.inspection().users), (Parent::Event(0), 3));
}

#[test]
fn the_answered_tweet_wins_where_it_is_named() {
    assert_answers_ada("id,user,text,reply_to\nt1,ada,tea?,\nt2,bob,yes,t1\n");
    assert_answers_ada("id,user,text,to_username,to_tweetid\n1,ada,@dan tea?,dan,\n2,bob,yes,dan,1\n");
    assert_answers_ada("id,user,text,replying_to,replying_to_status\n1,ada,tea?,,\n2,bob,yes,dan,1\n");
    assert_answers_ada("id,user,text,to,is_reply\n1,ada,@dan tea?,dan,false\n2,bob,yes,ada,true\n");
}

fn v1(id: u32, user: u32, to: Option<u32>) -> Value {
    json!({ "id_str": id, "created_at": id, "user": { "id": user }, "text": "tea", "in_reply_to_user_id": to })
}

fn v2(id: u32, user: u32, to: Option<u32>) -> Value {
    json!({ "id": id, "created_at": id, "author_id": user, "text": "tea", "in_reply_to_user_id": to })
}

#[test]
fn an_api_may_have_been_asked_only_for_the_answered_user() {
    assert_answers_ada(&json!([v1(1, 11, None), v1(2, 22, Some(11))]).to_string());
    assert_answers_ada(&json!([v2(1, 11, None), v2(2, 22, Some(11))]).to_string());

    // A tweet that only starts with a handle begins a thread, or lacks the reference that other records have.
    let (mut opener, mut answer) = (v2(1, 11, Some(33)), v2(2, 22, Some(11)));
    answer["referenced_tweets"] = json!([{ "type": "replied_to", "id": 1 }]);
    assert_answers_ada(&json!([answer, opener]).to_string());
    opener["conversation_id"] = 1.into();
    assert_answers_ada(&json!([opener, answer]).to_string());
}

#[test]
fn a_to_of_another_meaning_gives_no_reply() {
    for follows in ["from,to\nada,bob\n", "from,to,date\nada,bob,2020-05-01\n"] {
        assert!(
            read_with(follows, &Options::default()).ok().is_none_or(|it| kinds(it.inspection())[3] == 0),
            "{follows}"
        );
    }
    for file in [
        "user,to,date\nada,bob,2020-05-01\n",
        r#"{"user":"ada","to":"bob","date":"2020-05-01"}"#,
        "user,text,from,to\nada,hallo,de,en\n",
        r#"{"user":"ada","text":"hallo","from":"de","to":"en"}"#,
        "user,text,since,to\nada,hello,2020-05-01,2020-06-01\n",
        "user,text,to\nada,hello,bob@example.org\n",
    ] {
        assert_eq!(kinds(&inspect(file)), [1, 0, 0, 0, 0], "{file}");
    }
}

#[test]
fn a_from_that_is_the_author_has_a_to_that_is_answered() {
    let table = "from,to,text\nada,,tea?\nbob,ada,yes\n";
    for file in [table, r#"[{"from":"ada","text":"tea?"},{"from":"bob","to":"ada","text":"yes"}]"#] {
        let found = inspect_with(file, &[("user", "from")]);
        assert_eq!((kinds(&found), found.created_parents), ([1, 0, 0, 1, 0], 0), "{file}");
    }
}
