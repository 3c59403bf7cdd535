//! Which columns of a table are the ends and the weight, and what is said about it.

use gemel_formats::Confidence;

use crate::cases::Case;

const PATH: &str = "a>b / b>c";

#[test]
fn ends_are_found_by_the_words_in_their_names() {
    for (source, target) in [
        ("from_address", "to_address"),
        ("src_ip", "dst_ip"),
        ("nameOrig", "nameDest"),
        ("FROMNODE", "TONODE"),
        ("Quelle", "Ziel"),
        ("id_origen", "id_destino"),
        ("de", "para"),
        ("Откуда", "Куда"),
        ("源节点", "目标节点"),
        ("sender", "receiver"),
    ] {
        Case::of(format!("hash,{target},{source}\n0x1,b,a\n0x2,c,b\n")).quietly_gives(PATH);
    }
    for names in ["protein1,protein2", "gene_a,gene_b", "user_id,friend_id", "V1,V2"] {
        Case::of(format!("{names}\na,b\nb,c\n")).quietly_gives(PATH);
    }
    Case::of("src_port,dst_port,src_ip,dst_ip\n80,22,a,b\n22,80,b,c\n").gives(PATH);
    Case::of("Gewicht;Von;Nach\n1,5;a;b\n").quietly_gives("a>b:1.5");
}

#[test]
fn ids_that_look_like_names_stay_ids() {
    Case::of("user1,user2\nuser3,user4\n").gives("user1>user2 / user3>user4");
    Case::of("start,end\nend,idle\n").gives("end>idle / start>end");
    Case::of("user,item,from,to\nann,pen,2020-01-01,2020-02-01\n").gives("ann>pen");
}

#[test]
fn keys_times_and_indexes_are_no_ends() {
    let report = Case::of("id,wer,wen\n1,10,20\n2,20,30\n").gives("10>20 / 20>30");
    assert_eq!(report.confidence, Some(Confidence::Likely));
    assert!(report.reasons[0].contains("`id` is a key that never repeats"), "{:?}", report.reasons);
    Case::of("when,who,whom\n2024-03-01,a,b\n2024-03-02,b,c\n").quietly_gives(PATH);
    Case::of(",Unnamed: 0,p,q\n0,0,a,b\n1,1,b,c\n").quietly_gives(PATH);
    Case::of(",P,Q,Mins\n,a,b,1.5\n,b,c,2\n").quietly_gives("a>b:1.5 / b>c:2");
    Case::of(" p q mins\n7 a b 1.5\n3 b c 2\n").quietly_gives("a>b:1.5 / b>c:2");
    Case::of("0,1\na,b\nb,c\n").quietly_gives(PATH);
    Case::of("0,7,8,0.5\n1,8,9,1\n2,9,7,2\n3,7,9,3\n").warns("7>8:0.5 / 7>9:3 / 8>9:1 / 9>7:2", "--source-column");
}

#[test]
fn a_key_that_is_an_end_stays_one() {
    Case::of("id,parent_id,depth\n2,1,1\n3,2,2\n").gives("2>1:1 / 3>2:2");
    Case::of("1 2 2\n2 3 3\n3 4 4\n4 5 5\n").quietly_gives("1>2:2 / 2>3:3 / 3>4:4 / 4>5:5");
    Case::of("0 1 3\n0 2 1\n0 3 2\n0 4 4\n").gives("0>1:3 / 0>2:1 / 0>3:2 / 0>4:4");
    Case::of("1,5,red,blue\n2,6,blue,red\n3,7,red,red\n").gives("1>5 / 2>6 / 3>7");
    Case::of("1 70 1\n1 80 2\n2 70 2\n").quietly_gives("1>70:1 / 1>80:2 / 2>70:2");
}

#[test]
fn a_guess_is_said_aloud() {
    let triples = Case::of("a,knows,b\nb,knows,c\n");
    triples.warns(PATH, "--source-column");
    assert_eq!(triples.gives(PATH).confidence, Some(Confidence::Doubtful));
    Case::of("20 7 8\n20 8 9\n40 9 7\n").warns("7>8 / 8>9 / 9>7", "--source-column");
    Case::of("layer,p,q\n1,1,2\n1,2,3\n2,3,1\n").gives("1>2 / 2>3 / 3>1");
    Case::of("p,q,start,end\na,x,1990,1995\nb,y,1995,1999\n")
        .warns("a>x:1990 / b>y:1995", "`start` and `end` could be meant");
    Case::of("cited,citing\n1,2\n").warns("1>2", "the other direction");
    Case::of("a,b,$5\nb,c,$6\n").warns(PATH, "--weight-column");
    Case::of("ann,pen,red\nann,ink,blue\n").warns("ann>ink / ann>pen", "--source-column");
    Case::of("source,target,count\na,b,5\nb,c,2\n").warns(PATH, "`count` were left out");
    Case::of("a b {'km': 5}\nb c {'km': 2}\n").warns(PATH, "`km` were left out");
    Case::of("1 2 1300000000\n").warns("1>2:1300000000", "looks like a time");
    Case::of("source,target,count\na,b,5\nb,c,2\n").with(|options| options.unweighted = true).quietly_gives(PATH);
}

#[test]
fn later_parts_keep_the_columns_of_the_first() {
    Case::of("id,p,q\n1,10,20\n2,20,30\n").and("h", "id,p,q\n3,3,50\n3,60,70\n").gives("10>20 / 20>30 / 3>50 / 60>70");
    Case::of("source,target\n1,2\n").and("h", "name,age\nann,40\n").warns("1>2 / ann>40", "differs from g");
}

#[test]
fn a_first_line_of_counts() {
    Case::of("4 3\n1 2\n2 3\n3 4\n").warns("1>2 / 2>3 / 3>4 / 4>3", "--header");
    Case::of("4 2\n4 2\n3 4\n").with(|options| options.header = Some(true)).quietly_gives("3>4 / 4>2");
    Case::of("3 2\n1 2 0.5\n2 3 1\n").warns("1>2:0.5 / 2>3:1", "skipped `3 2`");
    Case::of("3\n2\n0 1\n1 2\n").warns("0>1 / 1>2", "skipped `3`");
    Case::of("1 2\n2 3\n3 4\n").quietly_gives("1>2 / 2>3 / 3>4");
}

#[test]
fn two_sides_are_kept_apart() {
    Case::of("user,item\n1,1\n").with(|options| options.bipartite = true).gives("r1>c1");
    let cast = ":START_ID(Person),:END_ID(Film)\n1,1\n";
    Case::named("d/films.csv", "name,id:ID(Film)\nUp,2\n").and("d/roles.csv", cast).quietly_gives("r1>c1 / c2");
    Case::of(cast).and("h", ":START_ID(Film),:END_ID(Genre)\n1,1\n").fails("only one pair can be kept apart");
}

#[test]
fn nodes_and_relationships_in_one_file() {
    Case::of("_id,_labels,name,_start,_end,_type\n0,:P,Ann,,,\n1,:P,Bo,,,\n2,:P,Cy,,,\n,,,0,1,KNOWS\n")
        .quietly_gives("0>1 / 2");
}

#[test]
fn a_table_of_nodes_beside_the_edges_gives_vertices() {
    let (nodes, edges) = ("Label,Id\nAnn,1\nCy,3\n", "Source,Target\n1,2\n");
    Case::named("d/edges.csv", edges).and("d/nodes.csv", nodes).quietly_gives("1>2 / 3");
    Case::named("d/a_nodes.csv", nodes).and("d/b.csv", edges).quietly_gives("1>2 / 3");
    Case::named("d/cast.csv", "id,name\n3,Cy\n").and("d/ties.csv", edges).quietly_gives("1>2 / 3");
    Case::named("d/README.md", "Some words\n").and("d/ties.csv", edges).warns("1>2", "left out `d/README.md`");
    Case::named("nodes.csv", "1,2\n").quietly_gives("1>2");
}
