//! Code pages, told apart from as little text as a table has.

use encoding_rs::*;

use crate::Sandbox;

fn table(cells: &[&str], rows: usize) -> String {
    let cells = cells.iter().cycle().take(rows.max(cells.len())).zip(1..);
    cells.fold("n,text\n".to_owned(), |text, (cell, n)| text + &format!("{n},{cell}\n"))
}

#[test]
fn few_words_or_many_are_read_in_their_encoding() {
    let cases: [(&Encoding, &[&str]); 14] = [
        (WINDOWS_1252, &["£12.50", "£7", "£3m"]),
        (WINDOWS_1252, &["¥900", "½ cup", "20 m³", "±5", "25°C"]),
        (WINDOWS_1252, &["Søren", "Bjørn"]),
        (WINDOWS_1252, &["crème", "¿Qué?", "São Paulo", "Müller’s"]),
        (WINDOWS_1250, &["Łódź", "Białystok", "Gdańsk", "Wrocław"]),
        (WINDOWS_1250, &["Dvořák", "Příbram", "České Budějovice", "Žďár"]),
        (WINDOWS_1251, &["Москва", "Самара", "Казань"]),
        (WINDOWS_1253, &["Αθήνα", "Θεσσαλονίκη", "Πάτρα"]),
        (GBK, &["北京", "上海", "广州", "深圳"]),
        (GBK, &["张三", "李四", "王五"]),
        (BIG5, &["台北市", "高雄市", "新竹"]),
        (EUC_KR, &["서울특별시", "부산광역시", "대한민국"]),
        (SHIFT_JIS, &["東京都", "さいたま市", "カメラ"]),
        (EUC_JP, &["東京都", "さいたま市", "カメラ"]),
    ];
    for ((encoding, cells), rows) in cases.into_iter().flat_map(|case| [(case, 0), (case, 90)]) {
        let (contents, sandbox) = (table(cells, rows), Sandbox::new());
        let outcome = sandbox.load(encoding.encode(&contents).0, &[]);
        outcome.mentions(&format!("{} (a guess", encoding.name())).success();
        assert_eq!(sandbox.export(), contents);
    }
}

#[test]
fn a_close_call_names_the_other_candidates() {
    let pounds = WINDOWS_1252.encode(&table(&["£12.50"], 40)).0.into_owned();
    Sandbox::new().load(pounds, &[]).mentions("or perhaps windows-1250 (\"Ł12\")").success();
    let outcome = Sandbox::new().load(GBK.encode(&table(&["北京", "广东"], 0)).0, &[]);
    outcome.mentions("GBK").mentions("or perhaps").mentions("\"北京\"").success();
}
