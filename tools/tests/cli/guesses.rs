//! No guess about a CSV's lines drops or changes data unseen: a clear one is told, and a close one
//! is refused with the flags that settle it.

use crate::{Sandbox, records};

/// Each file, what must be said of it, and the table that it gives.
#[track_caller]
fn assert_load(cases: &[(&str, &str, &str)]) {
    for (contents, note, expected) in cases {
        let sandbox = Sandbox::new();
        sandbox.load(contents, &[]).mentions(note).success();
        assert_eq!(
            records(sandbox.export().as_bytes()),
            records(expected.as_bytes()),
            "{contents:?}"
        );
    }
}

#[test]
fn stray_quotes_join_no_rows_that_are_whole() {
    let tabs = "n\tsize\tqty\n1\t\"big\t7\n2\tsmall\t8\n3\t12\"\t9\n";
    let rows = "n,size,qty\n1,\"\"\"big\",7\n2,small,8\n3,\"12\"\"\",9\n";
    let other_column = "n\ta\tb\n1\t\"x\ty\n2\tx\ty\"\n";
    assert_load(&[
        (tabs, "quotes such as that on line 2 are text", rows),
        (other_column, "no quoting", "n,a,b\n1,\"\"\"x\",y\n2,x,\"y\"\"\"\n"),
    ]);

    let commas = tabs.replace('\t', ",");
    let doubt = "line 2: it is not clear whether the quote on this line joins it with the next";
    Sandbox::new().load(&commas, &[]).mentions("--quote none").fails(1, doubt);
    Sandbox::new().load(&commas, &["--rejects", "bad"]).fails(1, doubt);
    assert_eq!(Sandbox::with_table(&commas, &["--quote", "none"]).export(), rows);
    let joined = Sandbox::with_table(&commas, &["--quote", "double"]).export();
    assert_eq!(records(joined.as_bytes()).len(), 2);
}

#[test]
fn a_cell_of_several_lines_stays_one_where_the_rest_of_the_file_shows_that() {
    let by_types = "n,text,qty\n1,\"a,b\nc,d\",7\n";
    let by_widths = "a,b,c\nx,\"a,b\nc,d\",y\nx,\"1,2\",y\n";
    let addresses = "name,address\nBo,\"5 Main St\nOslo, Norway\"\n";
    assert_load(&[by_types, by_widths, addresses].map(|file| (file, "quotes join lines", file)));
}

#[test]
fn lines_of_data_are_not_dropped_as_titles() {
    let cases = [
        "city\nOslo\nLima\nParis, Texas\nRome, Georgia\nAthens, Ohio\n",
        "city\nParis,Texas\nRome,Georgia\n",
        "name\nann,5\nbo,6\n",
        "city\nOslo\n\nParis, Texas\nRome, Georgia\n",
        "a;b\n1;2\n3;4\n\nx;y;z\n5;6;7\n",
    ];
    for contents in cases {
        let outcome = Sandbox::new().load(contents, &[]);
        outcome
            .mentions("--separator none")
            .fails(1, "whether the lines above this one are titles or data");
    }
    let lines = Sandbox::with_table(cases[0], &["--separator", "none"]).export();
    assert_eq!(records(lines.as_bytes()).concat(), Vec::from_iter(cases[0].lines()));
    assert_eq!(Sandbox::with_table(cases[4], &["--skip", "4"]).export(), "x,y,z\n5,6,7\n");
    assert_load(&[("tags\na|b\nc|d\n", "it is read as one column", "tags\n\"a|b\"\n\"c|d\"\n")]);
}

#[test]
fn clear_titles_are_left_out_and_counted() {
    assert_load(&[
        (
            "Stock\nin May\nitem;qty\nnut;1,5\n",
            "\"Stock\" and the row under it",
            "item,qty\nnut,1.5\n",
        ),
        ("Staff\n\nfirst,last\nAnn,Lee\n", "leaving out \"Staff\"", "first,last\nAnn,Lee\n"),
        ("Our staff\na,b,c\nx,y,z\n", "leaving out \"Our staff\"", "a,b,c\nx,y,z\n"),
        ("Account;12\nYear;2024\n\na;b;c\nx;y;1\n", "header on line 4", "a,b,c\nx,y,1\n"),
    ]);
}

#[test]
fn comments_are_skipped_and_counted_but_rows_that_begin_with_a_hash_are_not() {
    let table = "day,level\n1,4.5\n2,4.7\n";
    let colours = "#,name\n#ff0000,red\n# of items,many\n";
    assert_load(&[
        (
            "# gauge\n# unit: m, daily\nday,level\n1,4.5\n# moved, reset\n2,4.7\n",
            "skipped: 3",
            table,
        ),
        ("day,level\n1,4.5\n#moved\n# a, b, c\n2,4.7\n#\n", "skipped: 3, from line 3 on", table),
        ("##v1\n#day\tlevel\n1\t4.5\n", "skipped: 1", "#day,level\n1,4.5\n"),
        ("# x,y\n1,2\n", "header on line 1", "# x,y\n1,2\n"),
        (colours, "header on line 1", colours),
        ("tag\n#one\n# two\n", "header on line 1", "tag\n#one\n# two\n"),
    ]);

    let commented_out = "day,level\n1,4.5\n# 7,9.9\n2,4.7\n";
    Sandbox::new()
        .load(commented_out, &[])
        .fails(1, "line 3: it is not clear whether the line is a comment");
    assert_eq!(Sandbox::with_table(commented_out, &["--comment", "#"]).export(), table);
    assert_eq!(
        Sandbox::with_table(commented_out, &["--comment", "none"]).export(),
        commented_out.replace("# 7", "\"# 7\"")
    );
    let other_mark = "%a,\"b\nday,level\n1,4.5\n%c,\"d\n2,4.7\n";
    assert_eq!(Sandbox::with_table(other_mark, &["--comment", "%"]).export(), table);
    Sandbox::new().load("a,b\n#f00,red,x\n", &[]).fails(1, "line 2: the row has 3 fields");
}

#[test]
fn the_headers_of_joined_files_are_skipped_and_named() {
    let note = "rows that repeat the header were skipped: 1, from line 3 on";
    assert_load(&[
        ("n,s\n1,x\nn,s\n2,y\n", note, "n,s\n1,x\n2,y\n"),
        ("\u{feff}\"n\",\"s\"\r\n1,x\r\n\u{feff}\"n\",\"s\"\r\n2,y\r\n", note, "n,s\n1,x\n2,y\n"),
        ("n\n1\nn\n2\n", note, "n\n1\n2\n"),
        ("word\nany\nword\n", "like the header are loaded: 1", "word\nany\nword\n"),
    ]);
    let (same, reordered) = ("n,s\n1,x\nn,s\n", "n,s\n1,x\n2,y\ns,n\nz,3\n");
    assert_eq!(Sandbox::with_table(same, &["--keep-repeated-headers"]).export(), same);
    Sandbox::new()
        .load(reordered, &[])
        .fails(1, "line 4: the header is repeated with its names in another order");
}

#[test]
fn a_row_of_units_is_named() {
    let contents = "site,depth,heat\n,m,°C\na,1,2.5\nb,3,4.5\n";
    let doubt = "line 2: it is not clear whether this is a row of data, or one of units";
    Sandbox::new().load(contents, &[]).mentions("--skip-under-header 1").fails(1, doubt);
    let sandbox = Sandbox::with_table(contents, &["--skip-under-header", "1"]);
    assert_eq!(sandbox.export(), "site,depth,heat\na,1,2.5\nb,3,4.5\n");
    assert_eq!(Sandbox::with_table(contents, &["--skip-under-header", "0"]).export(), contents);

    let one_word = "name,score\nann,absent\nbo,1\ncy,2\n";
    assert_load(&[(one_word, "line 2 may be a row of units", one_word)]);
}

#[test]
fn rows_load_as_they_look() {
    let table = "n,s\n1,a b\n2,c\n";
    let named = "row_name,x,y\nr1,1,2\nr2,3,4\n";
    assert_load(&[
        ("n,s,\n1,a b\n2,c,\n", "CSV with ','", table),
        ("n,s\r1,a b\r2,c\n", " CR,", table),
        ("n,s\r1,a b\r\n2,c\r\n", " CR,", table),
        ("\"n\", \"s\"\n1, \"a b\"\n2, \"c\"\n", "quotes follow spaces", table),
        ("n, s\n1, \"a, b\"\n", "quotes follow spaces", "n,s\n1,\"a, b\"\n"),
        ("  n  s\n  1  \"a b\"\n  2  c  \n", "columns between spaces", table),
        ("\"x\",\"y\"\n\"r1\",1,2\n\"r2\",3,4\n", "no name for the first column", named),
        ("\"x\" \"y\"\n\"r1\" 1 2\n\"r2\" 3 4\n", "no name for the first column", named),
        ("x\ty\nr1\t1\t2\nr2\t3\t4\n", "no name for the first column", named),
    ]);
    let numbers = Sandbox::with_table("1.5 2\n3 4\n", &["--no-header", "--columns", "a,b"]);
    assert_eq!(numbers.export(), "a,b\n1.5,2\n3,4\n");
}

#[test]
fn spaces_within_text_and_decimal_commas_make_no_columns() {
    let cases = [
        "full name\nAnn Lee\nBo Chan\n",
        "street address\n12 Main\n14 High\n",
        "our phone number\n612 345 678\n613 345 679\n",
        "full name\nAnn  Lee\nBo  Chan\n",
    ];
    assert_load(&cases.map(|file| (file, "CSV with ','", file)));
    let ragged = "city      n\nNew York  1\nOslo      2\n";
    assert_load(&[(ragged, "its spaces do not make rows of one width", ragged)]);
    Sandbox::new().load("id,price\n1,1,5\n2,2,5\n", &[]).fails(1, "line 2: the row has 3 fields");
}

#[test]
fn short_rows_load_by_the_flag_that_the_error_names() {
    let contents = "n,a,b\n1,x,y\n2,x\n3\n";
    Sandbox::new()
        .load(contents, &[])
        .fails(1, "line 3: the row has 2 fields, but the header has 3; see --pad-short-rows");
    let sandbox = Sandbox::with_table(contents, &["--pad-short-rows"]);
    assert_eq!(sandbox.export(), "n,a,b\n1,x,y\n2,x,\n3,,\n");
    sandbox.load("n,a,b\n1,2,3,4\n", &["--pad-short-rows"]).fails(1, "the row has 4 fields");
}

#[test]
fn addresses_and_lists_stay_text_and_printed_floats_are_floats() {
    let lists = "n,parts\n1,\"310,422\"\n2,\"77,150,903\"\n";
    assert_load(&[
        (
            "n;host\n1;172.116.254.101\n2;10.200.100.150\n",
            "look like identifiers",
            "n,host\n1,172.116.254.101\n2,10.200.100.150\n",
        ),
        (lists, "its cells may be lists", lists),
        (
            "x\n1.000000000000000056e-01\n6.999999999999999556e-01\n",
            "floats that they were printed from",
            "x\n0.1\n0.7\n",
        ),
    ]);
    let amounts = Sandbox::with_table(lists, &["--decimal-mark", "point"]);
    assert_eq!(amounts.export(), "n,parts\n1,310422\n2,77150903\n");
}

#[test]
fn a_dry_run_tells_all_that_a_load_does() {
    let contents =
        "# log\nn;at;x\n1;2024-01-01T10:00+02:00;\\N\n\n;;\nn;at;x\n2;2024-01-01T10:00Z;1,5\n";
    let [dry, real] = [&["--dry-run"][..], &[]].map(|flags| Sandbox::new().load(contents, flags));
    let notes = |messages: &str| Vec::from_iter(messages.lines().rev().skip(1).map(str::to_owned));
    assert_eq!(notes(&dry.messages), notes(&real.messages));
    assert_eq!(notes(&dry.messages).len(), 7, "{dry:?}");
}

#[test]
fn a_line_with_a_hash_that_could_be_a_row_is_never_skipped() {
    assert_load(&[
        ("#id,name\n1,a,\n2,b,\n3,c,\n", "header on line 1", "#id,name\n1,a\n2,b\n3,c\n"),
        ("# Name, Town\nBo, Oslo\n", "header on line 1", "# Name,Town\nBo, Oslo\n"),
    ]);
    let refused = [
        ("#tag,count\n#a,1\n#b,2\nend\n", "line 4: the row has 1 field"),
        ("issue,title\n#12,a\n#13\n", "line 3: the row has 1 field"),
        ("# made today\ntitle,n\nbody,3\n# Intro,\n", "line 4: it is not clear"),
    ];
    for (contents, cause) in refused {
        Sandbox::new().load(contents, &[]).fails(1, cause);
    }
    let padded = Sandbox::with_table("tag,count\n#rust\ngo,3\n", &["--pad-short-rows"]);
    assert_eq!(padded.export(), "tag,count\n#rust,\ngo,3\n");
}

#[test]
fn a_text_file_is_split_at_spaces_only_where_they_part_columns() {
    let cases = [
        ("# x y\n1.5 2\n3.5 4\n", "x,y\n1.5,2\n3.5,4\n"),
        ("Start Date\n2024-01-01 10:00\n", "Start Date\n2024-01-01 10:00:00\n"),
        ("Product name\nWidget 1\nGadget 3\n", "Product name\nWidget 1\nGadget 3\n"),
        ("[1,2]\n[3,4]\n", "column_1,column_2\n1,2\n3,4\n"),
    ];
    for (contents, expected) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("t.txt", contents);
        sandbox.run(&["load", "db", "t.txt"]).success();
        assert_eq!(sandbox.export(), expected);
    }
}

#[test]
fn one_files_decimal_comma_does_not_multiply_anothers_numbers() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "k,v\n1,1.125\n");
    sandbox.write("de.csv", "k;v\n2;1,5\n");
    sandbox.run(&["load", "db", "t.csv", "de.csv"]).mentions("\"v\" is text").success();
    assert_eq!(sandbox.export(), "k,v\n1,1.125\n2,\"1,5\"\n");
}

#[test]
fn an_export_is_not_taken_for_a_dump_or_for_comments() {
    let rows = "{\"a\":\"# one\",\"b\":\"\\\\N\"}\n{\"a\":\"two\",\"b\":\"C:\\\\new\"}\n";
    for format in ["csv", "tsv"] {
        let exported = Sandbox::with_table(rows, &[]).export_as(format);
        let (_, body) = exported.split_once('\n').unwrap();
        let again = Sandbox::with_table(body, &["--no-header", "--columns", "a,b"]);
        assert_eq!(again.export_as("jsonl"), rows);
    }
}

#[test]
fn a_record_with_an_id_and_a_list_stays_one_row() {
    for order in ["{\"id\":1,\"items\":[{\"s\":\"a\"}]}\n", "{\"order_id\":2,\"items\":[]}\n"] {
        assert_eq!(Sandbox::with_table(order, &[]).export_as("jsonl"), order);
    }
}
