//! Random statements, each in our SQL and in SQLite's.

use fastrand::Rng;

/// Two integers, a float, a text, a boolean and a list of integers.
pub const COLUMNS: [&str; 6] = ["n", "i", "f", "s", "b", "l"];

pub const WORDS: [&str; 10] = ["", "a", "A", "ab", "aB", "abab", "b", "a%", "é_b", "it's"];

const AGGREGATES: [&str; 9] = [
    "count(*)",
    "count(l)",
    "count(DISTINCT s)",
    "count(DISTINCT f)",
    "sum(n * i)",
    "avg(i)",
    "min(s)",
    "max(b)",
    "max(n) - min(i)",
];

const HAVING: [&str; 4] =
    ["", "", " HAVING count(*) > 2", " HAVING sum(i) < max(n) OR min(s) IS NULL"];

pub struct Pair {
    pub ours: String,
    pub theirs: String,
}

impl Pair {
    fn same(text: String) -> Self {
        Self { ours: text.clone(), theirs: text }
    }

    fn join(parts: &[Self], separator: &str) -> Self {
        let side = |text: fn(&Self) -> &str| Vec::from_iter(parts.iter().map(text)).join(separator);
        Self { ours: side(|part| &part.ours), theirs: side(|part| &part.theirs) }
    }

    fn within(self, before: &str, after: &str) -> Self {
        Self {
            ours: format!("{before}{}{after}", self.ours),
            theirs: format!("{before}{}{after}", self.theirs),
        }
    }
}

fn pick<'a>(choices: &[&'a str], random: &mut Rng) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn literal(column: &str, random: &mut Rng) -> Pair {
    Pair::same(match column {
        _ if random.u8(..25) == 0 => "NULL".into(),
        "f" if random.u8(..6) == 0 => return Pair { ours: "'NaN'".into(), theirs: "9e999".into() },
        "n" => random.i64(-110..410).to_string(),
        "i" | "l" => {
            pick(&["-2", "-1", "0", "0", "1", "2", "3", "4", "0.5", "-1.5", "2.0", "1e30"], random)
                .into()
        }
        "f" => pick(&["-1.5", "-0.0", "0", "0.1", "1", "2"], random).into(),
        "s" => format!("'{}'", pick(&WORDS, random).replace('\'', "''")),
        _ => random.bool().to_string(),
    })
}

fn literals(column: &str, least: usize, random: &mut Rng) -> Pair {
    Pair::join(&Vec::from_iter((0..random.usize(least..4)).map(|_| literal(column, random))), ", ")
}

pub fn condition(depth: u8, random: &mut Rng) -> Pair {
    if depth > 0 && random.u8(..4) > 0 {
        let parts =
            Vec::from_iter((0..random.usize(2..4)).map(|_| condition(random.u8(..depth), random)));
        let joined = Pair::join(&parts, pick(&[" AND ", " AND ", " OR "], random));
        return joined.within(pick(&["(", "(", "(", "NOT ("], random), ")");
    }
    let (column, not) = (pick(&COLUMNS, random), pick(&["", "", "NOT "], random));
    match random.u8(..10) {
        0 => Pair::same(format!("{column} IS {not}NULL")),
        _ if column == "l" => list_condition(random).within(not, ""),
        1 => literals(column, 1, random).within(&format!("{column} {not}IN ("), ")"),
        2 => Pair::join(&[(); 2].map(|()| literal(column, random)), " AND ")
            .within(&format!("{column} {not}BETWEEN "), ""),
        9 if matches!(column, "n" | "i") => {
            let other = pick(&["i", "n % 7", "-i", "i * 40 - 3", "n / 64.0", "f"], random);
            Pair::same(format!("{column} {} {other}", pick(&["=", "<", ">="], random)))
        }
        3..7 if column == "s" => {
            let pieces = ["%", "%", "_", "a", "b", "B", "é", "!%", "!_"];
            let pattern: String = (0..random.usize(..4)).map(|_| pick(&pieces, random)).collect();
            match random.bool() {
                true => Pair::same(format!("s {not}LIKE '{pattern}' ESCAPE '!'")),
                false => Pair {
                    ours: format!("s {not}ILIKE '{pattern}' ESCAPE '!'"),
                    theirs: format!("lower(s) {not}LIKE lower('{pattern}') ESCAPE '!'"),
                },
            }
        }
        _ => {
            let operator = pick(&["=", "=", "=", "=", "<>", "<", "<=", ">", ">="], random);
            literal(column, random).within(&format!("{column} {operator} "), "")
        }
    }
}

fn list_condition(random: &mut Rng) -> Pair {
    let (one, values) = (literal("l", random).ours, literals("l", 0, random).ours);
    let elements = "(SELECT value FROM json_each(l))";
    let wanted = format!("SELECT 1 FROM json_each(json_array({values})) WHERE value");
    let (ours, theirs) = match random.u8(..3) {
        0 => (
            format!("list_contains(l, {one})"),
            format!("CASE WHEN {one} NOTNULL THEN {one} IN {elements} END"),
        ),
        1 => (format!("list_has_any(l, [{values}])"), format!("EXISTS ({wanted} IN {elements})")),
        _ => (
            format!("list_has_all(l, [{values}])"),
            format!("NOT EXISTS ({wanted} NOTNULL AND value NOT IN {elements})"),
        ),
    };
    Pair { ours, theirs: format!("CASE WHEN l NOTNULL THEN {theirs} END") }
}

/// `key` is what puts SQLite's rows in key order.
pub fn select(key: &str, random: &mut Rng) -> Pair {
    let some = |from: &[&'static str], random: &mut Rng| {
        Vec::from_iter((0..random.usize(1..4)).map(|_| pick(from, random)))
    };
    let ascending =
        |names: &[&str]| Vec::from_iter(names.iter().map(|name| format!("{name} NULLS LAST")));
    let (is_distinct, groups) = (random.u8(..5) == 0, some(&COLUMNS, random));
    let (mut fields, group_by, mut ties) = match random.u8(..8) {
        0 => (AGGREGATES.to_vec(), String::new(), Vec::new()),
        1 | 2 => (
            [&groups[..], &["count(*)"], &some(&AGGREGATES, random)].concat(),
            format!(" GROUP BY {}{}", groups.join(", "), pick(&HAVING, random)),
            ascending(&groups),
        ),
        _ => (COLUMNS.to_vec(), String::new(), vec![key.to_owned()]),
    };
    let selected = some(&fields, random);
    if is_distinct {
        (fields, ties) = (selected.clone(), ascending(&selected));
    }
    let sorts = some(&fields, random)
        .into_iter()
        .filter(|field| *field != "l" && random.u8(..5) < 2)
        .collect::<Vec<_>>();
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for field in sorts {
        let (direction, nulls) = (
            pick(&["", " ASC", " DESC"], random),
            pick(&["", " NULLS FIRST", " NULLS LAST"], random),
        );
        ours.push(format!("{field}{direction}{nulls}"));
        theirs.push(format!(
            "{field}{direction}{}",
            if nulls.is_empty() { " NULLS LAST" } else { nulls }
        ));
    }
    theirs.extend(ties);
    let order_by = |sorts: Vec<String>| {
        if sorts.is_empty() { String::new() } else { format!(" ORDER BY {}", sorts.join(", ")) }
    };

    let head = format!(
        "SELECT {}{} FROM t",
        if is_distinct { "DISTINCT " } else { "" },
        selected.join(", ")
    );
    let filter = if random.u8(..8) > 0 {
        condition(2, random).within(" WHERE ", "")
    } else {
        Pair::same(String::new())
    };
    let limit = if random.bool() {
        format!(" LIMIT {} OFFSET {}", random.u8(..20), random.u8(..3) * random.u8(..4))
    } else {
        String::new()
    };
    let order = Pair { ours: order_by(ours), theirs: order_by(theirs) };
    Pair::join(&[filter, order.within(&group_by, &limit)], "").within(&head, "")
}
